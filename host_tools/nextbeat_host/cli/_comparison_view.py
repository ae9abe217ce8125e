"""A comparison, as records and as a table."""

from collections.abc import Iterator
from typing import Any

from nextbeat_host.cli.output import Record, RecordPrinter
from nextbeat_host.comparison import Comparison
from nextbeat_host.replay.wording import NOUNS, truth_lines
from nextbeat_host.traces.remarks import counted

COLUMNS = (
    *("trace", "stage", "passed", "value", "tolerance", "between_seeds", "unit", "parted_at"),
    "signal",
)
LEGEND = """\
difference  the mean, between the device's integers and the floating-point reference
allowed     the most that passes: a floor, plus three times the next column
two seeds   the same difference between two runs of the reference, from chance alone
items       how many candidates, beats or readings were compared"""

_MEANINGS = {
    "events": "the detector's candidates",
    "beats": "which of them count",
    "period": "the tracker's period",
    "prediction": "the next beat's time",
    "rate": "the steady rate",
    "reading": "the rate that is shown",
    "sure": "whether it is shown",
    "alarms": "the sensor's alarms",
}
_ROW = "  {:<11}{:<5}{:>11}{:>9}{:>11}{:>7}  {}"
_HEADING = _ROW.format(
    "stage", "", "difference", "allowed", "two seeds", "items", "unit, and of what"
)


def comparison_printer(format: str, outlasts_reader: bool = False) -> RecordPrinter:
    """A printer for `comparison_records`."""
    return RecordPrinter(format, COLUMNS, _Table(), outlasts_reader=outlasts_reader)


def comparison_records(comparison: Comparison) -> Iterator[dict[str, Any]]:
    """Each stage, and then each signal's summary with its verdict."""
    ours, theirs = (
        [record for record in records if record["type"] == "summary"]
        for records in (comparison.device_records, comparison.reference_records)
    )
    stages = [
        {
            "type": "stage",
            "trace": comparison.name,
            "signal": stage.signal,
            "stage": stage.name,
            "passed": stage.passed,
            "value": round(stage.value, 3),
            "tolerance": round(stage.tolerance, 3),
            "between_seeds": round(stage.between_seeds, 3),
            "unit": stage.unit,
            "items": stage.items,
            "parted_at": stage.parted_at_s,
            "detail": stage.detail,
        }
        for stage in comparison.stages
    ]
    yield from stages
    for summary, reference in zip(ours, theirs, strict=True):
        failed = [s for s in stages if s["signal"] == summary["signal"] and not s["passed"]]
        yield summary | {
            "passed": not failed,
            "reference_count": reference["count"],
            "stage": failed[0]["stage"] if failed else None,
            "parted_at": failed[0]["parted_at"] if failed else None,
        }


class _Table:
    """A heading comes before each signal's stages."""

    def __init__(self) -> None:
        self._signal: str | None = None

    def __call__(self, record: Record) -> str:
        if record["type"] == "summary":
            self._signal = None
            return "\n  ".join([_verdict(record), *truth_lines(record)])
        is_new, self._signal = record["signal"] != self._signal, record["signal"]
        heading = _HEADING.replace("  stage ", f"{record['signal']:8}") + "\n"
        return heading * is_new + _stage(record)


def _verdict(summary: Record) -> str:
    count = counted(summary["count"], NOUNS[summary["signal"]])
    counts = f"the device counts {count}, the reference {summary['reference_count']}"
    if summary["passed"]:
        return f"{summary['trace']}: PASS; {counts}"
    where = f"they first part in {summary['stage']}, at {summary['parted_at']:.10g} s"
    return f"{summary['trace']}: FAIL; {where}; {counts}"


def _stage(stage: Record) -> str:
    figures = (f"{stage[name]:.2f}" for name in ("value", "tolerance", "between_seeds"))
    what = ": ".join(filter(None, [stage["unit"], _MEANINGS.get(stage["stage"])]))
    verdict = "ok" if stage["passed"] else "FAIL"
    line = _ROW.format(stage["stage"], verdict, *figures, stage["items"], what)
    if stage["passed"]:
        return line
    return f"{line}\n{'':18}from {stage['parted_at']:.10g} s: {stage['detail']}"
