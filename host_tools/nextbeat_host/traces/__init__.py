"""Recordings, from whatever an app or a board wrote to the integer rows that the core reads."""

from nextbeat_host.traces import simulated
from nextbeat_host.traces.grid import Row
from nextbeat_host.traces.options import ReadOptions
from nextbeat_host.traces.reader import open_trace, trace_from_arrays
from nextbeat_host.traces.recording import RecordingWriter, recorded_records
from nextbeat_host.traces.table import Table, read_table
from nextbeat_host.traces.trace import Trace

__all__ = [
    "ReadOptions",
    "RecordingWriter",
    "Row",
    "Table",
    "Trace",
    "open_trace",
    "read_table",
    "recorded_records",
    "simulated",
    "trace_from_arrays",
]
