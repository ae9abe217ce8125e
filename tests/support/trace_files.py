"""A small made-up walk, and ways to write and read it."""

import numpy as np

from nextbeat_host.traces import ReadOptions, open_trace

G = 9.80665


def walk_samples(seconds=6, rate_hz=50):
    """Times in s and acceleration in m/s^2, with few enough digits for any layout to hold."""
    t = np.arange(round(seconds * rate_hz)) / rate_hz
    phase = 2 * np.pi * 1.8 * t
    xyz = np.column_stack([1.2 * np.sin(phase / 2), 4 + np.sin(phase), 8.9 + 3 * np.cos(phase)])
    return t, xyz.round(3)


def expected_rows(t, xyz):
    return np.rint(np.column_stack([(t - t[0]) * 1000, xyz / G * 4096])).astype(int)


def table(header, *columns, separator=","):
    """CSV text; each column is an array, a 2-D array or a list of strings."""
    flat = [part for c in columns for part in (np.transpose(c) if np.ndim(c) == 2 else [c])]
    rows = zip(*flat, strict=True)
    lines = [separator.join(v if isinstance(v, str) else f"{v:.15g}" for v in row) for row in rows]
    return "\n".join([header] * bool(header) + lines) + "\n"


def rows_of(trace):
    return np.concatenate(list(trace.blocks()))


def read(folder, content, **options):
    """Write `content` under a name that gives nothing away; return the trace and its rows."""
    path = folder / "trace"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    trace = open_trace(path, ReadOptions(**options))
    return trace, rows_of(trace)
