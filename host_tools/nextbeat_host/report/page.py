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
from nextbeat_host.report import sections
from nextbeat_host.report.charts import Charts
from nextbeat_host.report.findings import examine
from nextbeat_host.report.probe import probe
from nextbeat_host.report.run import Run

_SIGNAL_POINTS = 360_000  # for the whole page: four hours before any thinning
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
    target = Path(path)
    # The suffix also keeps `--report *.csv` from overwriting a recording.
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report takes a name that ends in .html, not {target}")
    folder = next(parent for parent in target.absolute().parents if os.path.lexists(parent))
    if os.path.isdir(target) or not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"the report cannot be written to {target}: choose another place")


def write_report(
    path: str | os.PathLike[str], runs: Sequence[Run], failures: Sequence[str] = ()
) -> None:
    """Write the page, whole or not at all. `failures` has a line for each unreadable trace."""
    check_report_path(path)
    page = _render(runs, failures)
    target = Path(path)
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(page.encode("utf-8", "replace"))
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"the report cannot be written to {target}: {error.strerror}") from None


def _render(runs: Sequence[Run], failures: Sequence[str]) -> str:
    findings = [examine(run) for run in runs]
    parts = [sections.verdict(runs, findings, failures)]
    if len(runs) > 1:
        parts.append(sections.contents(runs, findings))
    sampled_s = [
        f.end_s - f.start_s if r.trace.channels else 0 for r, f in zip(runs, findings, strict=True)
    ]
    failed = [n for n, run in enumerate(runs) if run.comparison and not run.comparison.passed]
    opened = (failed or range(len(runs)))[:_OPEN_SECTIONS]
    for number, (run, found) in enumerate(zip(runs, findings, strict=True)):
        share = sampled_s[number] / (sum(sampled_s) or 1)
        signal = probe(run, max(2000, round(share * _SIGNAL_POINTS)))
        charts = Charts(run, found)
        data = json.dumps(charts.as_json(signal), separators=(",", ":"), allow_nan=False)
        data = data.replace("<", "\\u003c")
        parts.append(sections.section(number, run, found, charts.zero_s, is_open=number in opened))
        parts.append(f'<script type="application/json" id="run{number}-data">{data}</script>')
    script = _asset("charts.js") + _asset("page.js")
    return _PAGE.format(
        title=escape(runs[0].trace.name) if len(runs) == 1 else f"{len(runs)} traces",
        style=_asset("page.css"),
        body="\n".join(parts),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return files("nextbeat_host.report").joinpath(name).read_text(encoding="utf-8")
