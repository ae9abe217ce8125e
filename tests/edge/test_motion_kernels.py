"""The spectrum against numpy's, and the canceller against a filter that is known."""

from array import array

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.signal.windows import tukey

from nextbeat._canceller import Canceller, Sway
from nextbeat._spectrum import Spectrum

ONE = 1024  # a g, or the mean size of the light's slope
LIMIT = 8191
TICK_ZERO = 1 << 26


def powers(ticks):
    """Of the last 8 s at 12.5 Hz, scaled so that a sine of one unit gives 2^19."""
    points = ticks[-200:].reshape(100, 2, -1).mean(axis=1).T / ONE
    taper = tukey(100, 0.2)
    return abs(np.fft.rfft(points * taper, 256) * 2 / taper.sum()) ** 2 * 2**19


@pytest.mark.parametrize("size", [300, 3000])
@pytest.mark.parametrize("ticks", [200, 346])
def test_the_spectrum_is_numpys(ticks, size):
    rng = np.random.default_rng(ticks)
    tones = np.sin(2 * np.pi * np.arange(ticks)[:, None] / 25 * [1.3, 2.7, 0.9, 3.2])
    values = np.rint(size * (tones + rng.uniform(-0.5, 0.5, (ticks, 4)))).astype(int)
    axes = array("H", [LIMIT] * 3)
    spectrum = Spectrum(axes)
    for slope, *sway in values.tolist():
        axes[:] = array("H", [value + LIMIT for value in sway])
        spectrum.update(slope)
    spectrum.transform()
    light = powers(lfilter([1], [1, -0.4], values[:, :1], axis=0))[0]
    motion = powers(values[:, 1:]).sum(axis=0)
    for found, expected in ((spectrum.light, light), (spectrum.motion, motion)):
        amplitudes = np.sqrt(expected[: len(found)])
        assert np.sqrt(found) == pytest.approx(amplitudes, abs=0.025 * amplitudes.max())


def cancelled(axes_g, slope):
    sway = Sway(ONE)
    canceller, left = Canceller(sway), []
    for tick, (means, value) in enumerate(zip(np.rint(8 * ONE * axes_g), slope, strict=True)):
        sway.update(array("i", [*(int(mean) + TICK_ZERO for mean in means), 40 * tick]))
        left.append(canceller.update(round(ONE * value), 40 * tick) / ONE)
    return np.array(left)


@pytest.mark.parametrize("vigour_g", [0.3, 1.5])
def test_the_canceller_takes_away_a_filtered_sway_and_leaves_the_pulse(vigour_g):
    axes_g = np.random.default_rng(1).normal([0, 0, 1], vigour_g, (1500, 3))
    x, y, z = lfilter([1, -1], [1, -0.9], axes_g - axes_g[0], axis=0).T / vigour_g
    artefact = 0.8 * x - 0.5 * np.roll(y, 2) + 0.4 * np.roll(z, 4) + 0.3 * np.roll(x, 6)
    pulse = 0.3 * np.sin(2 * np.pi * 1.7 * np.arange(1500) / 25)
    error = cancelled(axes_g, artefact + pulse) - pulse
    assert np.std(error[1000:]) < np.std(artefact) / 4


def test_without_sway_the_canceller_changes_nothing():
    slope = np.random.default_rng(1).integers(-3 * ONE, 3 * ONE, 300) / ONE
    assert cancelled(np.tile([0, 0.6, 0.8], (300, 1)), slope).tolist() == slope.tolist()
