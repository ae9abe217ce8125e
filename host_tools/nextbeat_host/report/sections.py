"""The report's text. Everything that comes from a file or a record is escaped here."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from nextbeat_host.replay import wording
from nextbeat_host.replay.beats import Record
from nextbeat_host.report.findings import Findings
from nextbeat_host.report.layers import Layers
from nextbeat_host.report.run import Run, of_type
from nextbeat_host.traces.remarks import counted

_NOTHING = "\N{EN DASH}"
_THINNED = "This is too long to draw in full, so its charts show only some of the beats."

Signals = Sequence[Findings]  # of one run


def verdict(runs: Sequence[Run], findings: Sequence[Signals], failures: Sequence[str]) -> str:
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
        mood, text = "plain", _outcome(findings[0])
    else:
        rhythmic = sum(any(found.beats for found in signals) for signals in findings)
        mood, text = "plain", f"A rhythm was found in {rhythmic} of {counted(len(runs), 'trace')}"
    if alarms:
        text += f"; {counted(alarms, 'sensor alarm')}"
    if failures:
        text += f"; {counted(len(failures), 'trace')} could not be read"
    mood = "bad" if failures or alarms else mood
    return f'<header class="verdict {mood}"><h1>{escape(text)}</h1>{_list(failures)}</header>'


def contents(runs: Sequence[Run], findings: Sequence[Signals]) -> str:
    """A row for each trace."""
    rows = [
        [
            f'<a href="#run{number}">{escape(run.trace.name)}</a>',
            escape(_outcome(found)),
            _badge(run.comparison.passed) if run.comparison else "",
        ]
        for number, (run, found) in enumerate(zip(runs, findings, strict=True))
    ]
    heading = ["Trace", "Result", "Comparison" if any(run.comparison for run in runs) else ""]
    return f'<nav class="card">{_table(heading, rows)}</nav>'


def section(number: int, run: Run, signals: Signals, layers: Layers, *, is_open: bool) -> str:
    """One trace, with an empty place for its charts."""
    settings, zero_s = run.settings, layers.zero_s
    about = f"{run.trace.understood}. Run on {run.runtime} with {settings.particles} particles"
    about += f" and seed {settings.seed}."
    if zero_s:
        about += f" Times here count from the first row, which is at {zero_s:.15g} s."
    warnings = run.trace.warnings + [_THINNED] * layers.has_thinned
    badge = _badge(run.comparison.passed) if run.comparison else ""
    return (
        f'<details class="card run" id="run{number}"{" open" * is_open}>'
        f"<summary><h2>{escape(run.trace.name)}</h2> {badge}</summary>"
        f'<p class="about">{escape(about[0].upper() + about[1:])}</p>{_list(warnings)}'
        f'{"".join(map(_answer, signals))}{_stages(run, zero_s)}<div class="charts"></div>'
        "</details>"
    )


def _outcome(signals: Signals) -> str:
    summaries = [found.summary for found in signals]
    if len(summaries) == 1:
        return f"{wording.count_text(summaries[0])}, {_typically(summaries[0])}"
    steps, pulse = summaries
    cadence = f", {_typically(steps)}" if steps["rate"] else ""
    return f"{wording.count_text(steps)}{cadence}; pulse {_typically(pulse)}"


def _typically(summary: Record) -> str:
    if summary["rate"] is None:
        return f"without a reading ({summary['reason']})"
    return f"typically {wording.typical_text(summary)}"


def _answer(found: Findings) -> str:
    """One signal's figures, why it had no reading, and how it fared against the truth."""
    figures = "".join(
        f"<div><dd>{escape(value)}</dd><dt>{escape(label)}</dt></div>"
        for value, label in _figures(found)
    )
    notes = [*_reasons(found), *wording.truth_lines(found.summary)]
    about = "".join(f'<p class="about">{escape(n[0].upper() + n[1:])}.</p>' for n in notes)
    return f'<dl class="figures">{figures}</dl>{about}'


def _figures(found: Findings) -> list[tuple[str, str]]:
    summary, signal = found.summary, found.signal
    rate, spread = _NOTHING, ""
    if summary["rate"] is not None:
        form = ".4g" if signal == "events" else ".0f"
        rate, low, high = (f"{summary[name]:{form}}" for name in ("rate", "rate_low", "rate_high"))
        spread = f", {low} to {high}"
    error = held = _NOTHING
    if len(found.forecasts):
        error_s = float(np.median(np.abs(found.forecasts[:, 1] - found.forecasts[:, 4])))
        error, held = wording.span_text(error_s, signal), f"{found.held.mean():.0%}"
    count, _, counted_in = wording.count_text(summary).partition(" ")
    return [
        (count, counted_in),
        (rate, wording.UNITS[signal] + spread),
        (wording.share_text(summary["sure_share"]), "with a reading"),
        (error, "median forecast error"),
        (held, "in the 90% interval"),
        (str(len(found.rejected_s)), "events rejected"),
    ]


def _reasons(found: Findings) -> list[str]:
    if found.signal != "pulse":
        reason = found.summary["reason"]
        return [f"without a reading, mostly {wording.reason_text(reason)}"] if reason else []
    spent_s: defaultdict[str, float] = defaultdict(float)
    for start_s, end_s, reason in found.doubts:
        spent_s[str(reason)] += end_s - start_s
    return [
        f"not sure for {wording.duration_text(seconds)}, {wording.reason_text(reason)}"
        for reason, seconds in sorted(spent_s.items(), key=lambda item: -item[1])
    ]


def _stages(run: Run, zero_s: float) -> str:
    if not run.comparison:
        return ""
    rows = [
        [
            escape(f"{stage.signal} {stage.name}".strip()),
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
