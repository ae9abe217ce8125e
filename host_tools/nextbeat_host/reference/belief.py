"""A belief about the heart's rate, over the bins of a spectrum, carried from one to the next."""

import numpy as np

from nextbeat_host.reference.grid import Floats
from nextbeat_host.reference.spectrum import BPM

_BAND = np.arange(14, 72)  # the bins from 40 to 210 a minute
_STRIDES = np.arange(36, 102, 0.5)  # a minute
_TOOTH_BPM = 5  # the standard deviation of a tooth of the comb
_SWAYING_BINS = slice(10, 90)  # that the teeth's share of the sway is taken over
_FAINT = 0.02**2  # g^2: less sway than this hardly moves the light
_STILL = 0.005**2
_SWAYING = 0.04**2
_DRIFT = 0.375  # the belief that spreads to the next bin in 2 s
_LEAP = 1e-4  # and to any bin
_NEAR_BINS = 3
_SURE = 0.8  # of the belief, near its peak
_ON_STRIDE = 0.6  # of the last half minute on a tooth: that may be the stride
_STRIDE_MEMORY = 15  # updates


class Belief:
    """Rates at which the arm moves are unknown, not unlikely: the heart does pass through them."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Believe in 80 a minute, give or take 30."""
        self._chances = np.exp(-0.5 * ((BPM[_BAND] - 80) / 30) ** 2) / 16
        self.rate = 0.0  # a minute; 0 before the first update
        self.is_sure = self.is_moving = False
        self.purity = 0.0  # the share of what is seen that has lately been near the rate
        self.smoothing = 0.0  # how far the motion demands a narrow filter
        self._updates, self._on_stride = 0, 0.0

    def update(self, light: Floats, motion: Floats) -> None:
        """Take the powers of the last 8 s, every 2 s."""
        strongest = motion[_BAND].max()
        swaying = strongest / (strongest + _SWAYING)
        motion = np.minimum(motion / (strongest + _FAINT), 15)
        teeth = _comb(motion) * swaying
        seen, trust = _distrust(light, motion, teeth)
        self._drift()
        peak, mass, purity = self._weigh(seen, trust)
        self._updates = min(self._updates + 1, _STRIDE_MEMORY)
        self._on_stride += (teeth[_BAND][peak] - self._on_stride) / self._updates
        self.is_sure = bool(mass > _SURE and self._on_stride < _ON_STRIDE)
        self.purity += (purity - self.purity) / min(self._updates, 4)
        self.is_moving = bool(strongest > _STILL)
        self.smoothing = float(np.clip(2 * swaying - 0.5, 0, 1) * min(4 * (1 - purity), 1))

    def _drift(self) -> None:
        """Spread the belief by a two-sided exponential."""
        self._chances = _DRIFT ** abs(_BAND[:, None] - _BAND) @ self._chances + _LEAP

    def _weigh(self, seen: Floats, trust: Floats) -> tuple[int, float, float]:
        """Multiply the belief by the likelihood. Returns its peak, its mass and its purity."""
        seen = seen / (seen.mean() + 1e-9)
        self._chances *= (seen + 0.05 + (1 - trust) / 2) ** 0.6
        self._chances /= self._chances.sum()
        peak = int(self._chances.argmax())
        near = abs(_BAND - _BAND[peak]) <= _NEAR_BINS
        self.rate = float(np.average(BPM[_BAND][near], weights=self._chances[near]))
        return peak, float(self._chances[near].sum()), float(seen[near].sum() / len(seen))


def _comb(motion: Floats) -> Floats:
    """Near 1 at each multiple of a regular stride: the light has more of them than the sway."""
    bins = np.rint(np.outer(_STRIDES, [1, 2, 3, 4]) / BPM[1]).astype(int).clip(max=len(BPM) - 1)
    stride = _STRIDES[np.argmax(np.sqrt(motion[bins]) @ [2, 2, 1, 1])]
    nearest_tooth = stride * np.maximum(np.rint(BPM / stride), 1)
    teeth = np.exp(-0.5 * ((BPM - nearest_tooth) / _TOOTH_BPM) ** 2)
    share = (motion * teeth)[_SWAYING_BINS].sum() / (motion[_SWAYING_BINS].sum() + 1e-9)
    return teeth * np.clip((share - 0.4) / 0.2, 0, 1)


def _distrust(light: Floats, motion: Floats, teeth: Floats) -> tuple[Floats, Floats]:
    """What is seen in each bin of the band, and the trust in that bin."""
    trust = 1 / (1 + 2 * np.maximum(motion, 2 * teeth))
    seen = light * trust * np.maximum(BPM, 40) ** -0.25
    harmonic = seen[np.minimum(2 * _BAND, len(BPM) - 1)]  # a pulse has one
    return seen[_BAND] + np.minimum(seen[_BAND], harmonic), trust[_BAND]
