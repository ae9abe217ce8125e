"""What a report is made from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from nextbeat_host.replay.beats import Record
from nextbeat_host.replay.truth import Truth
from nextbeat_host.settings import Settings
from nextbeat_host.traces import Trace


class Comparison(Protocol):
    """The part of a comparison that a report shows."""

    @property
    def passed(self) -> bool: ...
    @property
    def stages(self) -> Sequence[Any]: ...
    @property
    def reference_records(self) -> Sequence[Record]: ...


@dataclass(frozen=True)
class Run:
    """A trace and its records as `replay` gives them, events and summary included."""

    trace: Trace
    settings: Settings
    records: Sequence[Record]
    runtime: str = "python"
    comparison: Comparison | None = None
    truth: Truth | None = None


def of_type(records: Sequence[Record], kind: str) -> list[Record]:
    """The records of one type, in order of time."""
    return sorted((r for r in records if r["type"] == kind), key=lambda r: r.get("t", 0))


def of_signal(records: Sequence[Record], signal: str) -> list[Record]:
    """The records of one signal. Those of the first release do not name theirs."""
    named = (r if "signal" in r else {**r, "signal": signal} for r in records)
    return [record for record in named if record["signal"] == signal]
