"""The report's text. Everything that comes from a file or a record is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from nextbeat_host.report.findings import Findings
from nextbeat_host.report.run import Run, column, of_type
from nextbeat_host.traces.remarks import counted

_NOUNS = {"steps": "step", "pulse": "beat", "events": "beat"}
_NOTHING = "\N{EN DASH}"


def verdict(runs: Sequence[Run], findings: Sequence[Findings], failures: Sequence[str]) -> str:
    """The banner at the top."""
    compared = [run.comparison for run in runs if run.comparison]
    failed = sum(not comparison.passed for comparison in compared)
    alarms = sum(len(of_type(run.records, "alarm")) for run in runs)
    if failed:
        mood, text = "bad", "Failed: the device parts from the reference"
        text += f" on {failed} of {len(compared)} traces" if len(compared) > 1 else ""
    elif compared:
        mood, text = "good", "Passed: the device agrees with the reference"
        text += f" on all {len(compared)} traces" if len(compared) > 2 else ""
    elif len(runs) == 1:
        mood, text = "plain", _outcome(runs[0], findings[0])
    else:
        rhythmic = sum(bool(found.beats) for found in findings)
        mood, text = "plain", f"A rhythm was found in {rhythmic} of {counted(len(runs), 'trace')}"
    if alarms:
        text += f"; {counted(alarms, 'sensor alarm')}"
    if failures:
        text += f"; {counted(len(failures), 'trace')} could not be read"
    mood = "bad" if failures or alarms else mood
    return f'<header class="verdict {mood}"><h1>{escape(text)}</h1>{_list(failures)}</header>'


def contents(runs: Sequence[Run], findings: Sequence[Findings]) -> str:
    """A row for each trace."""
    rows = [
        [
            f'<a href="#run{number}">{escape(run.trace.name)}</a>',
            escape(_outcome(run, found)),
            _badge(run.comparison.passed) if run.comparison else "",
        ]
        for number, (run, found) in enumerate(zip(runs, findings, strict=True))
    ]
    heading = ["Trace", "Result", "Comparison" if any(run.comparison for run in runs) else ""]
    return f'<nav class="card">{_table(heading, rows)}</nav>'


def section(number: int, run: Run, found: Findings, zero_s: float, *, is_open: bool) -> str:
    """One trace, with an empty place for its charts."""
    settings = run.settings
    about = f"{run.trace.understood}. Run on {run.runtime} with {settings.particles} particles"
    about += f" and seed {settings.seed}."
    if zero_s:
        about += f" Times here count from the first row, which is at {zero_s:.15g} s."
    figures = "".join(
        f"<div><dd>{escape(value)}</dd><dt>{escape(label)}</dt></div>"
        for value, label in _figures(run, found)
    )
    badge = _badge(run.comparison.passed) if run.comparison else ""
    return (
        f'<details class="card run" id="run{number}"{" open" * is_open}>'
        f"<summary><h2>{escape(run.trace.name)}</h2> {badge}</summary>"
        f'<p class="about">{escape(about[0].upper() + about[1:])}</p>{_list(run.trace.warnings)}'
        f'<dl class="figures">{figures}</dl>{_stages(run, zero_s)}<div class="charts"></div>'
        "</details>"
    )


def _duration(run: Run, found: Findings) -> str:
    seconds = found.end_s - found.start_s
    if run.trace.signal == "events":
        return f"{seconds:.4g} s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


def _median_rate(found: Findings) -> str:
    return f"{np.median(column(found.beats, 'rate')):.3g}" if found.beats else _NOTHING


def _outcome(run: Run, found: Findings) -> str:
    if not found.beats:
        return f"No rhythm in {_duration(run, found)}"
    beats = counted(found.count, _NOUNS[run.trace.signal])
    return f"{beats} in {_duration(run, found)}, typically {_median_rate(found)} a minute"


def _figures(run: Run, found: Findings) -> list[tuple[str, str]]:
    error = held = _NOTHING
    if len(found.forecasts):
        error_s = np.median(np.abs(found.forecasts[:, 1] - found.forecasts[:, 4]))
        error = f"{error_s:.2g} s" if run.trace.signal == "events" else f"{error_s * 1000:.0f} ms"
        held = f"{found.held.mean():.0%}"
    return [
        (str(found.count), f"{_NOUNS[run.trace.signal]}s in {_duration(run, found)}"),
        (_median_rate(found), "a minute, median"),
        (f"{found.locked_share:.0%}", "of the time locked"),
        (error, "median forecast error"),
        (held, "in the 90% interval"),
        (str(len(found.rejected_s)), "events rejected"),
    ]


def _stages(run: Run, zero_s: float) -> str:
    if not run.comparison:
        return ""
    rows = [
        [
            escape(stage.name),
            escape(f"{stage.value:.3g} {stage.unit}"),
            escape(f"{stage.tolerance:.3g} {stage.unit}"),
            _badge(stage.passed),
            _NOTHING if stage.parted_at_s is None else f"{stage.parted_at_s - zero_s:.6g} s",
            escape(stage.detail),
        ]
        for stage in run.comparison.stages
    ]
    return _table(["Stage", "Difference", "Tolerance", "Result", "First apart", ""], rows)


def _badge(passed: bool) -> str:
    return '<b class="badge good">passed</b>' if passed else '<b class="badge bad">failed</b>'


def _list(lines: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return f'<ul class="warnings">{items}</ul>' if items else ""


def _table(heading: Sequence[str], rows_html: Iterable[Sequence[str]]) -> str:
    head = "".join(f"<th>{name}</th>" for name in heading)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows_html)
    return f'<div class="scroll"><table><tr>{head}</tr>{body}</table></div>'
