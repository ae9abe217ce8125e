"""A pipeline's records as rows of a table, for people, and the columns of their CSV."""

from nextbeat_host.cli.output import Record
from nextbeat_host.replay.wording import UNITS as UNITS
from nextbeat_host.replay.wording import answer_text, truth_lines

CSV_COLUMNS = (
    *("t", "at", "count", "period", "rate", "next", "low", "high", "confidence"),
    *("state", "cause", "length", "signal", "sure", "reason", "smoothed"),
)
EVENT_COLUMNS = ("height", "probability")
SUMMARY_COLUMNS = ("rate_low", "rate_high", "duration", "sure_share")

_NEW_RATE_BPM = 5
_LINK_REMARKS = {
    "restart": "the board restarted",
    "disconnected": "unplugged; waiting for it to come back",
    "connected": "plugged in again",
    "stopped": "the sensor gives no samples",
    "resumed": "the sensor gives samples again",
    "quiet": "no records: is nextbeat deployed and running there?",
}
_HEADING = f"{'t':>12} {'count':>7} {'period':>9} {'rate':>8} {'next':>12}  sure, 90% interval"


class RecordTable:
    """Gives `RecordPrinter` the text for each record, with a heading before the first.

    Set `names_signals` where there are two. A rate is shown only when it says something new.
    """

    def __init__(self) -> None:
        self.names_signals = False
        self._heading_due = True
        self._rates: dict[str | None, Record] = {}  # the last shown, by port

    def __call__(self, record: Record) -> str | None:
        if record["type"] == "summary":
            return summary_line(record)
        if record["type"] == "rate":
            if not _is_news(record, self._rates.get(record.get("port"))):
                return None
            self._rates[record.get("port")] = record
        text = f"{_number(record.get('t', record.get('at'))):>12} {remark(record) or _beat(record)}"
        heading = _HEADING
        if self.names_signals:
            heading, text = f"signal{heading}", f"{record.get('signal', ''):6}{text}"
        if self._heading_due:
            self._heading_due = False
            return f"{heading}\n{text}"
        return text


def _is_news(rate: Record, shown: Record | None) -> bool:
    if shown is None or rate["reason"] != shown["reason"]:
        return True
    return rate["sure"] and abs(rate["rate"] - shown["rate"]) >= _NEW_RATE_BPM


def summary_line(summary: Record) -> str:
    """Such as `walk.csv: 340 steps in 3 min 5 s, typically ...`, and how it fared by the truth."""
    line = f"{summary['trace']}: {answer_text(summary)}"
    line += " (before the file broke off)" if "error" in summary else ""
    return "\n  ".join([line, *truth_lines(summary)])


def remark(record: Record) -> str:
    """What a record other than a beat says, in words."""
    match record["type"]:
        case "lock":
            return "locked" if record["locked"] else f"lock lost: {record['state']}"
        case "rate":
            return f"{record['rate']:.0f} bpm" if record["sure"] else f"no rate: {record['reason']}"
        case "change":
            return f"pace changed to {record['rate']:.4g} a minute"
        case "gap":
            return f"gap of {record['length']:.4g} s in the samples"
        case "alarm":
            return f"ALARM: sensor {record['cause']}"
        case "event":
            return f"candidate, {record['probability']:.0%} a beat"
        case "lost":
            return f"{record['records']} record{'s' * (record['records'] != 1)} lost"
    return _LINK_REMARKS.get(record["type"], "")


def _beat(beat: Record) -> str:
    rate = f"{beat['rate']:.1f}" if 10 <= beat["rate"] < 1e5 else f"{beat['rate']:.3g}"
    interval = f"{_number(beat['low'])} to {_number(beat['high'])}"
    return (
        f"{beat['count']:>7} {_number(beat['period']):>9} {rate:>8} {_number(beat['next']):>12}"
        f"  {beat['confidence']:>4.0%}  {interval}{'  smoothed' if beat.get('smoothed') else ''}"
    )


def _number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.3f}" if value == 0 or abs(value) >= 0.1 else f"{value:.4g}"
