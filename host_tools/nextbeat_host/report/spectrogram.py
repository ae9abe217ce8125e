"""The light's spectrum over time. It owes nothing to the device, so it can show the device up."""

import base64

import numpy as np

from nextbeat_host.replay.truth import WINDOW_S
from nextbeat_host.report.layers import Json, Layers
from nextbeat_host.traces import Trace
from nextbeat_host.traces.trace import LIGHT, Floats

_TICK_S = 0.04
_WINDOW_TICKS = round(WINDOW_S / _TICK_S)
_BPM = np.arange(30, 231, 2.0)
_FINEST_S = 0.5  # between columns
_RANGE_DB = 28
_LEAST_FILLED = 0.7  # of a window, by samples that are no further apart than a gap
_GAP_S = 0.2
_LONGEST_SLOPE = 4  # in mean slopes: a jump of the exposure is cut down to this

_TAPER = np.hanning(_WINDOW_TICKS) ** 0.5
_WAVES = np.exp(-2j * np.pi * np.outer(_BPM / 60, np.arange(_WINDOW_TICKS) * _TICK_S)) * _TAPER


def spectrogram(trace: Trace, end_s: float, most_columns: int, layers: Layers) -> Json:
    """An image layer. Each column is of the window that ends then, as a reading is."""
    times_s, light = _ticks(trace)
    step_s = max(_FINEST_S, (end_s - trace.origin_s) / most_columns)
    ends_s = np.arange(trace.origin_s + step_s / 2, end_s + step_s / 2, step_s)
    shades = np.array([_shades(times_s, light, t) for t in ends_s], dtype=np.uint8)
    return {
        "shape": "image",
        "colour": "ink",
        "label": "strength in the light",
        "x": layers.times([trace.origin_s]),
        "end": layers.times([trace.origin_s + len(ends_s) * step_s]),
        "range": [_BPM[0] - 1, _BPM[-1] + 1],
        "rows": len(_BPM),
        "shades": base64.b64encode(shades.tobytes()).decode(),
    }


def _ticks(trace: Trace) -> tuple[Floats, Floats]:
    """The mean time and light of each tick that has samples."""
    blocks = trace.blocks()
    if trace.has_both:
        blocks = (burst[burst[:, 4] == LIGHT] for burst in trace.bursts())
    means = [np.empty((0, 1 + trace.channels))]
    for block in filter(len, blocks):
        ticks = block[:, 0] // round(_TICK_S / trace.seconds_per_tick)
        _, firsts, counts = np.unique(ticks, return_index=True, return_counts=True)
        means.append(np.add.reduceat(block[:, : 1 + trace.channels], firsts) / counts[:, None])
    rows = np.concatenate(means)
    return trace.origin_s + rows[:, 0] * trace.seconds_per_tick, rows[:, 1:]


def _shades(times_s: Floats, light: Floats, end_s: float) -> Floats:
    """From 0 to 255 for each rate, the strongest being 255; all 0 without enough samples."""
    near = slice(*np.searchsorted(times_s, [end_s - WINDOW_S, end_s]))
    steps_s = np.diff(times_s[near])
    power = np.zeros(len(_BPM))
    if steps_s[steps_s <= _GAP_S].sum() < _LEAST_FILLED * WINDOW_S:
        return power
    grid_s = np.linspace(end_s - WINDOW_S, end_s, _WINDOW_TICKS + 1)
    for channel in light[near].T:
        slope = np.diff(np.interp(grid_s, times_s[near], channel))
        limit = _LONGEST_SLOPE * np.abs(slope).mean()
        slope = slope.clip(-limit, limit)
        if np.ptp(slope) > 1e-6 * limit:
            # A colour counts by the share of it that is one rhythm.
            own = np.abs(_WAVES @ (slope - slope.mean())) ** 2 / np.sum(slope**2)
            power += own * own.max()
    if not power.any():
        return power
    floor = 10 ** (-_RANGE_DB / 10)
    return 255 * (1 + 10 * np.log10(np.maximum(power / power.max(), floor)) / _RANGE_DB) ** 2
