"""The usual shape of a beat. Unlike a peak's likeness, it does not depend on the rhythm."""

import math

import numpy as np

from nextbeat_host.reference.grid import TICK_MS
from nextbeat_host.reference.peaks import PeakFinder, Top

_TICKS = 8  # around the pulse's leading edge
_MEMORY = 9  # tall peaks

# Shares of the envelope.
_TALL = 0.745
_LEAST = 0.5  # for a candidate
_LEAST_IF_CLEAN = 0.28  # an early beat is a small one

# A fit is a squared correlation with the usual shape; clarity is the tall peaks' mean fit.
_FITTING = 0.843
_EXACT = 0.941  # a fit that makes even a small peak a beat
_NOISE = 0.5  # a peak of noise fits about this well
_FIRST_CLARITY = 0.7
_CLEAN = 0.855
_RAMP = 1 / 16  # about that, over which smaller peaks become candidates
_OPENING = 0.76  # the band opens sooner, since a narrow one hides how alike beats are
_OPENING_RAMP = 0.1
_CLEAR = 0.958
_REPEATING = 0.71  # a match that noise never has, and that counts at once
_STEEP = 0.127  # noise is as steep down as up: without this skew, a fit says less
_UNSKEWED = 0.31  # by so much

# A second wave follows each beat this soon, and is this much smaller.
_SECOND_WAVE_MS = 420
_SECOND_WAVE = 0.7


class Shape:
    """Learns the waveform up to a tall peak, and its second wave, and judges peaks by them."""

    def __init__(self, peaks: PeakFinder) -> None:
        self.cleanness = 0.0  # from 0 for a rough signal to 1 for a clean one
        self.is_clean = False  # the beats look alike
        self.is_clear = False  # so much so that they need no second opinion
        self.is_beat = False  # the last candidate is one, whenever it came
        self._peaks = peaks
        self._least_share = _LEAST
        self._usual = np.zeros(_TICKS)
        self._talls, self._clarity = 0, _FIRST_CLARITY
        self._tall_ms, self._tall_height = -math.inf, math.inf
        self._wave = self._usual_wave = 0.0  # the second wave's height over its beat's

    def admits(self, top: Top, t_ms: float) -> bool:
        """Whether the new peak is a candidate: not too low, no second wave, and no rebound."""
        t_ms -= top.age_ticks * TICK_MS
        wave = top.height / self._tall_height
        if t_ms - self._tall_ms <= _SECOND_WAVE_MS and wave < _SECOND_WAVE:
            self._wave = max(self._wave, wave)
            if wave < 2.5 * self._usual_wave:  # its height varies widely
                return False
        elif top.share > _TALL:
            # It is learned sooner than it is forgotten: a low one is not even seen.
            memory = min(self._talls + 1, 4 if self._wave > self._usual_wave else math.inf)
            self._usual_wave += (self._wave - self._usual_wave) / memory
            self._wave = 0.0
            self._tall_ms, self._tall_height = t_ms, top.height
        if top.share < self._least_share:
            return False
        return top.share > _TALL or not self.is_clean or self._fit(top, 0) > _FITTING

    def update(self, top: Top, match: float, skew: float) -> None:
        """Take a candidate, with how well it repeats the last few and the signal's skew."""
        is_tall = top.share > _TALL
        self._talls = min(self._talls + is_tall, _MEMORY)
        fit = self._fit(top, 1 / self._talls if is_tall else 0)
        if is_tall and self._talls > 1:
            self._clarify(fit - _UNSKEWED * max(1 - abs(skew) / _STEEP, 0), match)
        self.is_beat = self.is_clean and fit > (_FITTING if top.share > _LEAST else _EXACT)

    def doubt(self) -> None:
        """Take a candidate whose shape says nothing: it came through a narrow filter, say."""
        self._clarify(_NOISE, 0)
        self.is_beat = False

    def forget(self) -> None:
        """The signal has gone, and the next may be another's."""
        self._talls, self._clarity = 0, _FIRST_CLARITY
        self.is_clean = self.is_clear = False

    def _clarify(self, fit: float, match: float) -> None:
        memory = 2 if match > _REPEATING else self._talls + 1
        self._clarity += (max(fit, _NOISE + match / 2) - self._clarity) / memory
        self.is_clean, self.is_clear = self._clarity > _CLEAN, self._clarity > _CLEAR
        self.cleanness = min(max((self._clarity - _OPENING) / _OPENING_RAMP, 0), 1)
        ramp = min(max((self._clarity - _CLEAN) / _RAMP + 0.5, 0), 1)
        self._least_share = _LEAST - (_LEAST - _LEAST_IF_CLEAN) * ramp

    def _fit(self, top: Top, gain: float) -> float:
        """How well the new peak fits the usual shape, which then moves that far towards it."""
        wave = self._peaks.waveform_up_to(top, _TICKS)
        # About their means, since an early beat rides on the slope of the last.
        new, usual = wave - wave.mean(), self._usual - self._usual.mean()
        self._usual = self._usual + gain * (wave - self._usual)
        return float(max(new @ usual, 0) ** 2 / (new @ new * (usual @ usual) + 1e-12))
