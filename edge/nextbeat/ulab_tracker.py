"""The tracker with its particles in vectorised floating point, for ulab or numpy.

The model is that of `_particles`. The state is fixed, but most ulab calls make a temporary array:
this tracker allocates at each event, and must not run with the heap locked. It chooses by
multiplying with masks, since `where` crashes ulab's WebAssembly build.
"""

from math import log

from nextbeat._viper import const
from nextbeat.defaults import Habits
from nextbeat.tracker import PeriodTracker

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    np: Any
else:
    try:
        from ulab import numpy as np
    except ImportError:
        np = __import__("numpy")

_PAUSE = 0.002  # chance that a beat is followed by a pause
_FIRST_MISS, _LEAST_MISS, _MOST_MISS = 1 / 16, 0.005, 0.2
_FIRST_JITTER, _LEAST_JITTER = 1 / 32, 1 / 64
_FIRST_NOISE, _LEAST_NOISE = 0.1, 0.016
_MEMORY_BEATS = 16.0
_RECENT_EVENTS = const(6)
_LIMIT = 8.0  # of a phase and of the noise

# Rows of the cloud, which has a column for each distinct particle.
_PHASE = const(0)
_PERIOD = const(1)
_JITTER = const(2)
_NOISE = const(3)
_MISS = const(4)
_SURVIVAL = const(5)
_BEATS = const(6)
_COPIES = const(7)  # for a newborn, its weight against a survivor
_ROWS = const(8)

# Labels 0 to 2 are a beat after that many missed.
_RESTART = const(3)
_IS_NOISE = const(4)
_LABELS = const(5)


class UlabTracker(PeriodTracker):
    """`PeriodTracker` for firmware that has ulab and no viper. It allocates at each event.

    Give it to a pipeline as `Pedometer(tracker=UlabTracker)`.

    >>> tracker = UlabTracker(period_ms=(300, 1500))
    >>> for beat in range(20):
    ...     _ = tracker.update(800 * beat)
    >>> tracker.count, round(tracker.period_ms, -1)
    (20, 800)
    """

    allocates = True

    def _build_particles(self, count: int, seed: int, habits: "type[Habits]") -> "Any":
        return _Particles(count, seed, self.shortest_units, self.longest_units, habits)


class _Particles:
    def __init__(
        self, count: int, seed: int, shortest: int, longest: int, habits: "type[Habits]"
    ) -> None:
        self._shortest, self._longest = float(shortest), float(longest)
        self._drift, rebirth = habits.drift_per_mille / 1000, habits.rebirth_per_mille / 1000
        self._random = seed + 1
        self._newborn = max(count // 8, 1)
        self._survivors = count - self._newborn
        self._newborn_weight = min(rebirth / (1 - rebirth) * self._survivors / self._newborn, 1)
        self._cloud = np.zeros((_ROWS, count))
        self._rows = [self._cloud[row] for row in range(_ROWS)]
        self._weights = np.zeros(_LABELS * count)  # of each particle, label by label
        self._places = np.linspace(0, _LABELS * count - 1, _LABELS * count)
        self._recent = np.zeros(_RECENT_EVENTS)  # the times back to the last few events
        self._live = 0  # columns in use
        self._mean_gap = self._longest / 2
        self.jitter_q15 = self.noise_q12 = 0
        self.period = (shortest + longest) // 2
        self.beat_q8 = 0
        self.evidence_q5 = 0

    def restart(self) -> None:
        self._live = 0
        self._give_birth(self._survivors, 1.0, self._longest + 1)
        self.beat_q8 = 128

    def update(self, gap: int, odds_q8: int) -> None:
        labels = self._resample(self._weigh(float(gap), odds_q8 / 256))
        rows = self._live_rows()
        self._learn(rows, labels, float(gap))
        self._estimate(rows)
        self._give_birth(self._newborn, self._newborn_weight, float(gap))

    def _weigh(self, gap: float, odds: float) -> "Any":
        """Age each particle; return the weight of each particle with each label."""
        phase, period, jitter, noise, miss, survived, beats, copies = self._live_rows()
        live = self._live
        frequency = period**-1
        step = np.minimum(frequency * gap, _LIMIT)
        phase += step

        # No noise came in the gap; and noise together with much jitter explains anything.
        step *= noise
        step += np.minimum(noise * 2, 1.0) * jitter
        weight = np.exp(-step)
        weight /= survived
        frequency *= self._mean_gap
        weight *= np.minimum(frequency, 2.0)
        weight *= copies

        # The next beat is logistic about one, two or three periods, wider while the period is new.
        scale = beats**-1
        scale += 2
        scale *= np.maximum(jitter, _LEAST_JITTER)
        scale *= 0.18
        prior = -miss
        prior += 1
        survived[:] = _PAUSE
        for missed in range(_RESTART):
            width = scale * (missed + 2)
            tail = phase - (missed + 1)
            tail /= width
            tail = np.exp(np.minimum(tail, 30.0))
            density = tail / width
            tail += 1
            density /= tail
            tail **= -1
            tail *= prior
            survived += tail
            density *= tail
            density *= weight
            self._weights[missed * live : (missed + 1) * live] = density
            prior *= miss
        self._weights[_RESTART * live : _IS_NOISE * live] = weight * (phase > 1.5) * _PAUSE
        weight *= noise
        weight *= survived
        weight += 1e-6
        self._weights[_IS_NOISE * live : _LABELS * live] = weight
        as_beats = self._weights[: _IS_NOISE * live]
        as_beats *= odds

        beat = float(np.sum(as_beats))
        total = beat + float(np.sum(weight))
        beat /= total
        ratio = total / self._survivors / (odds * beat + 1 - beat + 1e-6)
        self.beat_q8 = int(256 * beat)
        self.evidence_q5 = int(32 * (log(ratio) + gap / (self._mean_gap + 1)))
        self._mean_gap += (gap - self._mean_gap) / 8
        weights = self._weights[: _LABELS * live]
        weights *= self._survivors / total
        return weights

    def _resample(self, weights: "Any") -> "Any":
        """Round each weight to a number of copies, up or down at random; return the labels.

        That is as fair as systematic resampling, whose running sum ulab lacks.
        """
        best = int(np.argmax(weights))
        weights[best] = max(weights[best], 1.0)  # so that one at least survives
        weights += self._spread(0.618034, len(weights))
        drawn = np.nonzero(weights >= 1)[0][: self._survivors] * 1.0
        labels = np.floor((drawn + 0.5) / self._live)
        parents = drawn - labels * self._live
        # Interpolating at whole numbers is `take`, which older ulabs lack.
        for row in self._rows[:_COPIES]:
            row[: len(drawn)] = np.interp(parents, self._places[: len(row)], row)
        copies = np.interp(drawn, self._places[: len(weights)], weights)
        self._live = len(drawn)
        self._rows[_COPIES][: self._live] = np.floor(copies + 1e-3)
        return labels

    def _learn(self, rows: "Any", labels: "Any", gap: float) -> None:
        """Update each survivor's estimates as if its label were true."""
        phase, period, jitter, noise, miss, survived, beats, _ = rows
        is_noise, in_time = labels > _RESTART, labels < _RESTART
        memory = np.minimum(beats + 1, _MEMORY_BEATS)
        noise *= memory
        noise += is_noise
        noise /= memory + period**-1 * gap
        noise[:] = np.clip(noise, _LEAST_NOISE, _LIMIT)

        labels += 1  # now the periods since the last beat
        error = np.minimum(phase / labels, 2.0)
        error -= 1
        beats += in_time
        # A scalar Kalman filter's gain: 1/n at first, and drift / jitter in the end.
        gain = np.maximum(np.maximum(jitter, 2 * self._drift) ** -1 * self._drift, beats**-1)
        gain += (beats < 2.5) * 0.5  # the first interval replaces a period that was only a guess
        gain *= error
        gain *= in_time
        gain += 1
        gain *= period
        period[:] = np.clip(gain, self._shortest, self._longest)
        error = abs(error)
        error -= jitter
        error *= in_time
        error /= memory
        jitter += error
        labels **= -1
        labels -= 1
        labels += miss
        labels *= in_time
        labels /= np.minimum(beats + 4, _MEMORY_BEATS)
        miss -= labels
        miss[:] = np.clip(miss, _LEAST_MISS, _MOST_MISS)
        phase *= is_noise
        survived -= 1
        survived *= is_noise
        survived += 1

    def _estimate(self, rows: "Any") -> None:
        """The means over the survivors near the median: those at twice or half it do not count."""
        period, copies = rows[_PERIOD], rows[_COPIES]
        left = float(np.sum(copies)) / 2
        for median in np.argsort(period, axis=0):
            left -= copies[int(median)]
            if left <= 0:
                break
        near = copies * (abs(period - period[int(median)]) <= 0.15 * period[int(median)])
        near /= np.sum(near)
        self.period = int(np.dot(near, period) + 0.5)
        self.jitter_q15 = int(32768 * np.dot(near, rows[_JITTER]))
        self.noise_q12 = int(4096 * np.dot(near, rows[_NOISE]))

    def _give_birth(self, count: int, weight: float, gap: float) -> None:
        """Add `count` particles that take this event and a recent one for beats."""
        recent = self._recent
        recent[1:] = recent[:-1] + gap
        recent[0] = gap
        # Squared draws favour the nearer event, the shorter period and the smaller jitter.
        back = np.floor(self._squares(0.618034, count, _RECENT_EVENTS))
        period = np.interp(back, self._places[:_RECENT_EVENTS], recent)
        anywhere = self._squares(0.414214, count, self._longest - self._shortest)
        anywhere += self._shortest
        anywhere -= period
        anywhere *= np.clip(period, self._shortest, self._longest) != period
        period += anywhere
        rows, first = self._rows, self._live
        self._live = end = first + count
        rows[_PHASE][first:end] = 0
        rows[_PERIOD][first:end] = period
        rows[_JITTER][first:end] = self._squares(0.732051, count, 0.25) + _FIRST_JITTER
        period /= self._mean_gap + 1
        period -= 1  # all the events but the beats
        rows[_NOISE][first:end] = np.clip(period, _FIRST_NOISE, _LIMIT)
        rows[_MISS][first:end] = _FIRST_MISS
        rows[_SURVIVAL][first:end] = 1
        rows[_BEATS][first:end] = 2 if first else 1  # a restart has no earlier event
        rows[_COPIES][first:end] = weight

    def _live_rows(self) -> "Any":
        return [row[: self._live] for row in self._rows]

    def _squares(self, irrational: float, count: int, scale: float) -> "Any":
        draws = self._spread(irrational, count)
        draws *= draws
        draws *= scale
        return draws

    def _spread(self, irrational: float, count: int) -> "Any":
        """`count` numbers from 0 to 1, each uniform and together evenly spread."""
        # The integer tracker's generator: not every ulab has one.
        self._random = 32760 * (self._random & 0x7FFF) + (self._random >> 15)
        draws = self._places[:count] * irrational
        draws += (self._random & 0x7FFF) / 32768
        draws -= np.floor(draws)
        return draws
