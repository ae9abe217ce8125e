"""Put the page together and write it."""

import base64
import hashlib
import json
import os
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from pathlib import Path

from nextbeat_host.errors import InputError
from nextbeat_host.overwriting import check_writable, written_whole
from nextbeat_host.report import sections
from nextbeat_host.report.charts import Charts
from nextbeat_host.report.findings import Findings, examine
from nextbeat_host.report.run import Run

_OPEN_SECTIONS = 3

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{script_hash}'">
<title>nextbeat: {title}</title>
<style>{style}</style>
<main>
{body}
<noscript>The charts need JavaScript.</noscript>
<footer>Made by nextbeat. Predictions are judged against the next beat that it found.</footer>
</main>
<script>{script}</script>
</html>
"""


def check_report_path(path: str | os.PathLike[str]) -> None:
    """Raise InputError now, before any long work, if the report could not be written there."""
    # The suffix keeps `--report *.csv`, or a link to a recording, from overwriting that.
    for name in (Path(path), *([Path(os.path.realpath(path))] if os.path.isfile(path) else [])):
        if name.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"a report's name must end in .html, and {name} does not")
    check_writable(path)


def write_report(
    path: str | os.PathLike[str], runs: Sequence[Run], failures: Sequence[str] = ()
) -> None:
    """Write the page, whole or not at all. `failures` has a line for each unreadable trace."""
    check_report_path(path)
    page = _render(runs, failures)
    with written_whole(path) as file:
        file.write(page)


def _render(runs: Sequence[Run], failures: Sequence[str]) -> str:
    findings = [examine(run) for run in runs]
    parts = [sections.verdict(runs, findings, failures)]
    if len(runs) > 1:
        parts.append(sections.contents(runs, findings))
    weights = [
        len(run.records) + _sampled_s(run, own) for run, own in zip(runs, findings, strict=True)
    ]
    failed = [n for n, run in enumerate(runs) if run.comparison and not run.comparison.passed]
    opened = (failed or range(len(runs)))[:_OPEN_SECTIONS]
    for number, (run, found) in enumerate(zip(runs, findings, strict=True)):
        charts = Charts(run, found, weights[number] / sum(weights))
        data = json.dumps(charts.as_json(), separators=(",", ":"), allow_nan=False)
        data = data.replace("<", "\\u003c")
        parts.append(sections.section(number, run, found, charts.layers, is_open=number in opened))
        parts.append(f'<script type="application/json" id="run{number}-data">{data}</script>')
    script = _asset("charts.js") + _asset("page.js")
    return _PAGE.format(
        title=escape(runs[0].trace.name) if len(runs) == 1 else f"{len(runs)} traces",
        style=_asset("page.css"),
        body="\n".join(parts),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _sampled_s(run: Run, findings: Sequence[Findings]) -> float:
    return sum(found.summary["duration"] for found in findings) if run.trace.channels else 0


def _asset(name: str) -> str:
    return files("nextbeat_host.report").joinpath(name).read_text(encoding="utf-8")
