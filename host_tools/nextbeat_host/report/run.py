"""What a report is made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from nextbeat_host.settings import Settings
from nextbeat_host.traces import Trace
from nextbeat_host.traces.trace import Floats

Record = Mapping[str, Any]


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


def of_type(records: Sequence[Record], kind: str) -> list[Record]:
    """The records of one type, in order of time."""
    return sorted((r for r in records if r["type"] == kind), key=lambda r: r.get("t", 0))


def column(records: Sequence[Record], field: str) -> Floats:
    """One field of each record."""
    return np.array([record[field] for record in records], dtype=float)
