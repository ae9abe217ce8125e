"""The paper's three baselines (section 4.1). Each searches the range that the device is given."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

BINS_PER_SHORTEST = 8  # of the event train, in the shortest period
PHASE_BINS = 10
CANDIDATES = 400


def fourier(times: Floats, low: float, high: float) -> float:
    """The period with the most energy in the spectrum of the event train."""
    width = low / BINS_PER_SHORTEST
    train = _train(times, width)
    size = 1 << (4 * max(len(train), round(high / width))).bit_length()
    frequencies = np.fft.rfftfreq(size, width)
    allowed = (frequencies >= 1 / high) & (frequencies <= 1 / low)
    return float(1 / frequencies[allowed][np.abs(np.fft.rfft(train, size)[allowed]).argmax()])


def autocorrelation(times: Floats, low: float, high: float) -> float:
    """The lag at which the event train is most like itself."""
    width = low / BINS_PER_SHORTEST
    train = _train(times, width)
    lags = np.arange(BINS_PER_SHORTEST - 1, int(high / width) + 2)
    likeness = np.array([train[lag:] @ train[:-lag] for lag in lags])
    peak = 1 + int(likeness[1:-1].argmax())
    # The vertex of a parabola through the peak, so that a period on the grid has no advantage.
    before, top, after = likeness[peak - 1 : peak + 2]
    shift = (before - after) / min(2 * (before - 2 * top + after), -1e-9)
    return float(width * (lags[peak] + np.clip(shift, -0.5, 0.5)))


def histogram(times: Floats, low: float, high: float) -> float:
    """The period modulo which the events are furthest from evenly spread."""
    periods = np.geomspace(low, high, CANDIDATES)
    bins = ((times - times[0]) / periods[:, None] % 1 * PHASE_BINS).astype(int)
    cells = bins + PHASE_BINS * np.arange(CANDIDATES)[:, None]
    counts = np.bincount(cells.ravel(), minlength=CANDIDATES * PHASE_BINS).reshape(CANDIDATES, -1)
    return float(periods[np.maximum(counts - len(times) / PHASE_BINS, 0).sum(axis=1).argmax()])


def _train(times: Floats, width: float) -> Floats:
    """Events in each bin, less their mean."""
    counts = np.bincount(((times - times[0]) / width).astype(int))
    return counts - counts.mean()
