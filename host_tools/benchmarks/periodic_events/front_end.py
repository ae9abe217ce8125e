"""The paper's offline way from a signal to events (section 4.3.1)."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

Floats = NDArray[np.float64]

RATE_HZ = 100
SMOOTHING_S = 0.06  # the Gaussian's deviation; the paper gives none
LOCAL_MEAN_S = 1.0  # a camera's level drifts by many pulses, so the mean removed is a local one


def offline_events(t_s: Floats, values: Floats, threshold: float = 0.5) -> Floats:
    """The times of the smoothed signal's peaks more than `threshold` deviations above its mean."""
    grid_s = np.arange(t_s[0], t_s[-1], 1 / RATE_HZ)
    smooth = gaussian_filter1d(np.interp(grid_s, t_s, values), SMOOTHING_S * RATE_HZ)
    smooth -= gaussian_filter1d(smooth, LOCAL_MEAN_S * RATE_HZ)
    return grid_s[find_peaks(smooth, height=threshold * smooth.std())[0]]
