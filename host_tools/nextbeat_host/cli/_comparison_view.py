"""A comparison, as records and as a table."""

from collections.abc import Iterator
from typing import Any

from nextbeat_host.cli.output import Record, RecordPrinter
from nextbeat_host.comparison import Comparison

COLUMNS = ("trace", "stage", "passed", "value", "tolerance", "between_seeds", "unit", "parted_at")


def comparison_printer(format: str) -> RecordPrinter:
    """A printer for `print_comparison`."""
    return RecordPrinter(format, COLUMNS, _describe)


def print_comparison(comparison: Comparison, printer: RecordPrinter | None = None) -> None:
    """Print each stage and then the verdict, as a table unless `printer` has another format."""
    printer = printer or comparison_printer("table")
    for record in _records(comparison):
        printer.write(record)


def _records(comparison: Comparison) -> Iterator[dict[str, Any]]:
    for stage in comparison.stages:
        yield {
            "type": "stage",
            "trace": comparison.name,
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
    failed = next((stage for stage in comparison.stages if not stage.passed), None)
    yield comparison.device_records[-1] | {
        "passed": comparison.passed,
        "reference_count": comparison.reference_records[-1]["count"],
        "stage": failed and failed.name,
        "parted_at": failed and failed.parted_at_s,
    }


def _describe(record: Record) -> str:
    if record["type"] == "summary":
        counts = f"the device counts {record['count']}, the reference {record['reference_count']}"
        if record["passed"]:
            return f"{record['trace']}: PASS; {counts}"
        where = f"they first part in {record['stage']}, at {record['parted_at']:.10g} s"
        return f"{record['trace']}: FAIL; {where}; {counts}"
    line = "  {stage:<11}{verdict:<5}{value:6.2f} of {tolerance:5.2f} {unit:<16}".format(
        **record, verdict="ok" if record["passed"] else "FAIL"
    )
    line += f"(two seeds: {record['between_seeds']:.2f}; {record['items']} compared)"
    if record["passed"]:
        return line
    return f"{line}\n{'':18}from {record['parted_at']:.10g} s: {record['detail']}"
