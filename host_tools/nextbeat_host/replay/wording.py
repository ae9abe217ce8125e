"""A summary in words, for the table, the report and a result's repr."""

from nextbeat_host.replay.beats import Record
from nextbeat_host.traces.remarks import counted

NOUNS = {"steps": "step", "pulse": "beat", "events": "beat"}
UNITS = {"steps": "steps/min", "pulse": "bpm", "events": "a minute"}

_MEANINGS = {
    "starting": "a pulse takes some seconds to find",
    "flat": "the light does not change",
    "saturated": "the light is at the top of the sensor's range",
    "weak": "no pulse stands out from the noise",
    "moving": "motion hides the pulse",
    "out of range": "the rate is outside the range that is followed",
    "unsteady": "the beats and the spectrum disagree",
    "still": "the sensor hardly moves",
    "no rhythm": "what happens is not regular enough to count",
    "no events": "nothing happens for longer than a period",
    "no samples": "the sensor gives nothing",
    "no signal": "no beats are seen",
    "gap": "samples are missing",
    "too short": "it ends before a rhythm could be found",
}


def answer_text(summary: Record) -> str:
    """Such as `340 steps in 3 min 5 s, typically 113 steps/min (104 to 121); ...`."""
    reason = summary["reason"]
    if summary["rate"] is None:
        return f"{count_text(summary)}; no reading, {reason_text(reason)}"
    share = f"a reading {share_text(summary['sure_share'])} of the time"
    rest = f"; the rest mostly {reason_text(reason)}" if reason else ""
    return f"{count_text(summary)}, typically {rate_text(summary)}; {share}{rest}"


def truth_lines(summary: Record) -> list[str]:
    """How the rate and the beats fared against the truth, if the summary was scored."""
    if not (truth := summary.get("truth")):
        return []
    signal, lead, lines = summary["signal"], f"against {truth['file']}", []
    if truth["error"] is not None:
        lines.append(
            f"{lead}, the rate: off by {truth['error']:.1f} {UNITS[signal]} on average; shown "
            f"{share_text(truth['shown'])} of the time and right {share_text(truth['right'])}; "
            f"{share_text(truth['wrong'])} of what was shown is wrong"
        )
    elif signal != "events":
        why = "too short to score" if truth["shown"] is None else "never shown"
        lines.append(f"{lead}, the rate: {why}")
    if truth["count"] is not None:
        times = {"lag": "a lag of", "beat_error": "timed within", "next_error": "predicted within"}
        found = [f"{summary['count']} counted and {truth['count']} true", f"F1 {truth['f1']:.2f}"]
        found += [
            f"{words} {span_text(truth[name], signal)}"
            for name, words in times.items()
            if truth[name] is not None
        ]
        lines.append(f"{lead}, the {NOUNS[signal]}s: {'; '.join(found)}")
    return lines


def span_text(seconds: float, signal: str) -> str:
    """A part of a period."""
    return f"{seconds:.2g}" if signal == "events" else f"{1000 * seconds:.0f} ms"


def count_text(summary: Record) -> str:
    """Such as `340 steps in 3 min 5 s`."""
    count = counted(summary["count"], NOUNS[summary["signal"]])
    if summary["signal"] == "events":  # whose times may be in any unit
        return f"{count} over {summary['duration']:.4g}"
    return f"{count} in {duration_text(summary['duration'])}"


def rate_text(summary: Record) -> str:
    """The median and the range."""
    low, high = summary["rate_low"], summary["rate_high"]
    if summary["signal"] == "events":
        return f"{_median_text(summary)} ({60 / high:.4g} to {60 / low:.4g})"
    return f"{_median_text(summary)} ({low:.0f} to {high:.0f})"


def typical_text(summary: Record) -> str:
    """The median for a headline, which must own up to a pulse that was seldom sure."""
    if summary["signal"] == "pulse" and summary["sure_share"] < 0.5:
        return f"{_median_text(summary)}, but sure {share_text(summary['sure_share'])} of the time"
    return _median_text(summary)


def _median_text(summary: Record) -> str:
    """Events are given by their period, in the unit of their times."""
    if summary["signal"] == "events":
        return f"one every {60 / summary['rate']:.4g}"
    return f"{summary['rate']:.0f} {UNITS[summary['signal']]}"


def duration_text(seconds: float) -> str:
    """In the two largest units that it has."""
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    if minutes:
        return f"{minutes} min {rest} s"
    return f"{seconds:.2g} s"


def share_text(share: float) -> str:
    """A percentage that is 0 or 100 only when the share is."""
    return f"{min(max(share, 0.01), 0.99) if 0 < share < 1 else share:.0%}"


def reason_text(reason: str) -> str:
    """The reason's word, and what it means."""
    return f'"{reason}": {_MEANINGS[reason]}' if reason in _MEANINGS else f'"{reason}"'
