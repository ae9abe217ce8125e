"""The particle filter, in fixed point. firmware_notes/tracker.md gives the model.

A particle samples only the labels of events (a beat, a beat after one or two missed, a restart
after a pause, or noise) and keeps running estimates of what follows from them. So particles with
the same labels are the same, and are stored once, with the number of their copies. Times are in
the tracker's units, in which the longest period is below 2^16. A phase is a time in periods.
"""

from array import array

from nextbeat._decay import DECAY_Q15, nats_below_one_q5
from nextbeat._viper import const, micropython, ptr16, ptr32
from nextbeat.defaults import Habits

_PAUSE_Q15 = const(66)  # chance that a beat is followed by a pause
_FIRST_MISS_Q15 = const(2048)
_LEAST_MISS_Q15 = const(164)
_MOST_MISS_Q15 = const(6554)  # or twice the true rate, every other beat missed, would hold
_LEAST_JITTER_Q15 = const(512)
_FIRST_JITTER_Q15 = const(1024)  # to a quarter of a period more
_FIRST_NOISE_Q12 = const(410)
_LEAST_NOISE_Q12 = const(66)
_MEMORY_BEATS = const(16)
_RECENT_EVENTS = const(6)
_LIMIT = const(0x7FFF)  # of a phase and of the noise: eight

# Slots of a particle.
_PHASE_Q12 = const(0)  # since its last beat
_STEP_Q12 = const(1)  # the phase since the last event
_PERIOD = const(2)
_JITTER_Q15 = const(3)  # mean distance of a beat from its place, in periods
_NOISE_Q12 = const(4)  # noise events a period
_MISS_Q15 = const(5)  # chance that a beat is missed
_SURVIVAL_Q15 = const(6)  # chance that no beat had come by the last event
_BEATS = const(7)
_COPIES = const(8)
_LABEL = const(9)  # 0 to 2 beats missed, or:
_RESTART = const(3)
_NOISE = const(4)
_PARTICLE = const(10)

# Slots of a particle's scores: the running total of each label's likelihood, then these.
_WEIGHT_Q12 = const(5)
_SCORE = const(6)

# Slots of the model.
_SURVIVORS = const(0)  # the other particles are reborn at each event
_NEWBORN = const(1)
_SHORTEST = const(2)
_LONGEST = const(3)
_DRIFT_Q15 = const(4)
_NEWBORN_Q10 = const(5)  # a newborn's weight against a survivor's
_RANDOM = const(6)
_MEAN_GAP = const(7)
_DRAWN = const(8)  # survivors, with their copies
_SURVIVORS_END = const(9)  # in the cloud
_END = const(10)
_TOTAL_Q12 = const(11)
_MEAN_JITTER_Q15 = const(12)
_MEAN_NOISE_Q12 = const(13)
_RECENT = const(14)  # the times back to the last few events
_MODEL = const(_RECENT + _RECENT_EVENTS)

# The generator is multiply-with-carry in base 2^15, whose low 15 bits are the draw.
_MULTIPLIER = const(32760)

_DECAY_STEPS = const(320)
_LOG_32_Q5 = const(111)


class Particles:
    """A cloud of hypotheses about a rhythm. `update` leaves its results in the attributes."""

    def __init__(
        self, count: int, seed: int, shortest: int, longest: int, habits: "type[Habits]"
    ) -> None:
        newborn, rebirth = max(count // 8, 1), habits.rebirth_per_mille
        survivors = count - newborn
        self._model = model = array("i", [0] * _MODEL)
        model[_SURVIVORS] = survivors
        model[_NEWBORN] = newborn
        model[_SHORTEST] = shortest
        model[_LONGEST] = longest
        model[_DRIFT_Q15] = (habits.drift_per_mille << 15) // 1000
        model[_NEWBORN_Q10] = min((rebirth * survivors << 10) // ((1000 - rebirth) * newborn), 1024)
        model[_RANDOM] = seed + 1
        model[_MEAN_GAP] = longest // 2
        self._cloud = array("H", bytes(2 * _PARTICLE * count))
        self._spare = array("H", bytes(2 * _PARTICLE * count))
        self._scores = array("i", bytes(4 * _SCORE * count))
        self.period = (shortest + longest) // 2
        self.beat_q8 = 0  # chance that the last event was a beat
        self.evidence_q5 = 0  # its log-likelihood ratio against events at random, in nats
        self.jitter_q15 = self.noise_q12 = 0

    def restart(self) -> None:
        """Take an event too long after the last for any hypothesis to have lived."""
        model = self._model
        model[_END] = 0
        model[_DRAWN] = model[_SURVIVORS]
        model[_SURVIVORS_END] = model[_SURVIVORS] * _PARTICLE
        _give_birth(self._cloud, model, model[_SURVIVORS] + model[_NEWBORN], model[_LONGEST] + 1)
        self.beat_q8 = 128

    def update(self, gap: int, odds_q8: int) -> None:
        """Take an event `gap` after the last, whose looks give it `odds_q8` of being a beat."""
        model, cloud = self._model, self._spare
        self.beat_q8 = _weigh(self._cloud, self._scores, model, gap, odds_q8)
        self.evidence_q5 = _evidence_q5(model, gap, odds_q8, self.beat_q8)
        _resample(self._cloud, self._scores, model, cloud)
        self._spare, self._cloud = self._cloud, cloud
        _learn(cloud, model)
        self.period = _estimate(cloud, model)
        self.jitter_q15, self.noise_q12 = model[_MEAN_JITTER_Q15], model[_MEAN_NOISE_Q12]
        _give_birth(cloud, model, model[_NEWBORN], gap)


@micropython.viper
def _weigh(cloud: ptr16, scores: ptr32, model: ptr32, gap: int, odds_q8: int) -> int:
    """Age each particle and weigh it by the event's likelihood; return the chance of a beat."""
    decay = ptr16(DECAY_Q15)
    total = beat_total = s = 0
    for p in range(0, model[_END], _PARTICLE):
        period = cloud[p + _PERIOD]
        step = (gap << 12) // period
        if step > _LIMIT:
            step = _LIMIT
        phase = cloud[p + _PHASE_Q12] + step
        if phase > _LIMIT:
            phase = _LIMIT
        jitter = cloud[p + _JITTER_Q15]
        noise = cloud[p + _NOISE_Q12]
        miss = cloud[p + _MISS_Q15]

        # The next beat is logistic about one, two or three periods, wider while the period is new.
        spread = jitter if jitter > _LEAST_JITTER_Q15 else _LEAST_JITTER_Q15
        spread = (2 * spread + spread // cloud[p + _BEATS]) * 23 >> 9  # Q12
        prior = 32768 - miss
        density = 0
        survival = _PAUSE_Q15
        for missed in range(3):
            scale = spread * (missed + 2) >> 1
            z = ((phase - ((missed + 1) << 12)) << 5) // scale  # Q5
            if z <= -_DECAY_STEPS:
                survival += prior
            elif z < _DECAY_STEPS:
                tail = decay[z if z > 0 else 0 - z]
                tail = (tail << 14) // ((32768 + tail) >> 1)
                density += ((prior * tail >> 15) * (32768 - tail) >> 3) // scale
                survival += prior * (tail if z > 0 else 32767 - tail) >> 15
            scores[s + missed] = density * odds_q8 >> 8
            prior = prior * miss >> 15
        if phase > 3 << 11:
            density += _PAUSE_Q15
        beat = density * odds_q8 >> 8
        either = beat + ((noise >> 1) * survival >> 11) + 1
        scores[s + _RESTART] = beat
        scores[s + _NOISE] = either

        # No noise came in the gap; and noise together with much jitter explains anything.
        cost = (noise >> 1) * step + (noise if noise < 2048 else 2048) * (jitter >> 3)
        cost = (cost + (1 << 17)) >> 18  # Q5
        weight = (either << 8) // cloud[p + _SURVIVAL_Q15]
        if weight > 0x3FFF:
            weight = 0x3FFF
        weight = weight * decay[cost] >> 11 if cost < _DECAY_STEPS else 0
        periods = (model[_MEAN_GAP] << 8) // period  # from a density in periods to one in mean gaps
        if periods > 512:
            periods = 512
        weight = weight * periods >> 8
        if p >= model[_SURVIVORS_END]:
            weight = weight * model[_NEWBORN_Q10] >> 10
        copies = cloud[p + _COPIES]
        beat_total += ((beat << 8) // either * weight >> 8) * copies
        weight = (weight + 1) * copies
        scores[s + _WEIGHT_Q12] = weight
        total += weight
        s += _SCORE
        cloud[p + _PHASE_Q12] = phase
        cloud[p + _STEP_Q12] = step
        cloud[p + _SURVIVAL_Q15] = survival

    model[_TOTAL_Q12] = total
    return (beat_total << 8) // total if total < 1 << 21 else beat_total // (total >> 8)


def _evidence_q5(model: "array[int]", gap: int, odds_q8: int, beat_q8: int) -> int:
    """Of the event just weighed. It is in the timing alone, so the odds are taken out again."""
    mean_gap = model[_MEAN_GAP]
    model[_MEAN_GAP] = mean_gap + ((gap - mean_gap + 7) >> 3)
    ratio = (model[_TOTAL_Q12] // model[_DRAWN] << 8) // ((odds_q8 * beat_q8 >> 8) + 257 - beat_q8)
    return _LOG_32_Q5 - nats_below_one_q5(ratio >> 2) + (gap << 5) // (mean_gap + 1)


@micropython.viper
def _resample(cloud: ptr16, scores: ptr32, model: ptr32, into: ptr16) -> object:
    """Draw the survivors systematically, and share out each one's copies among its labels."""
    random = model[_RANDOM]
    random = _MULTIPLIER * (random & 0x7FFF) + (random >> 15)
    stride = model[_TOTAL_Q12] // model[_SURVIVORS] + 1
    ahead = stride * (random & 0xFF) >> 8
    end = drawn = s = 0
    for p in range(0, model[_END], _PARTICLE):
        ahead -= scores[s + _WEIGHT_Q12]
        draws = (stride - 1 - ahead) // stride
        ahead += draws * stride
        drawn += draws
        random = _MULTIPLIER * (random & 0x7FFF) + (random >> 15)
        label = shared = 0
        while shared < draws:
            share_q8 = (scores[s + label] << 8) // scores[s + _NOISE]
            copies = ((draws * share_q8 + (random & 0xFF)) >> 8) - shared
            if copies:
                for slot in range(_COPIES):
                    into[end + slot] = cloud[p + slot]
                into[end + _COPIES] = copies
                into[end + _LABEL] = label
                end += _PARTICLE
                shared += copies
            label += 1
        s += _SCORE
    model[_RANDOM] = random
    model[_DRAWN] = drawn
    model[_SURVIVORS_END] = end
    model[_END] = end
    return None


@micropython.viper
def _learn(cloud: ptr16, model: ptr32) -> object:
    """Update each survivor's estimates as if its label were true."""
    for p in range(0, model[_END], _PARTICLE):
        label = cloud[p + _LABEL]
        beats = cloud[p + _BEATS] + 1
        memory = beats if beats < _MEMORY_BEATS else _MEMORY_BEATS
        noise = cloud[p + _NOISE_Q12] * memory + (4096 if label == _NOISE else 0)
        noise = (noise << 8) // ((memory << 8) + (cloud[p + _STEP_Q12] >> 4))
        if noise < _LEAST_NOISE_Q12:
            noise = _LEAST_NOISE_Q12
        if noise > _LIMIT:
            noise = _LIMIT
        cloud[p + _NOISE_Q12] = noise
        if label == _NOISE:
            continue
        if label != _RESTART:
            error = (cloud[p + _PHASE_Q12] << 3) // (label + 1) - 32768  # Q15
            if error > 32767:
                error = 32767
            jitter = cloud[p + _JITTER_Q15]
            # A scalar Kalman filter's gain: 1/n at first, and drift / jitter in the end.
            gain = (model[_DRIFT_Q15] << 8) // (jitter + 1)
            if beats == 2:  # the first interval replaces a period that was only a guess
                gain = 256
            elif gain > 128:
                gain = 128
            elif gain * beats < 256:
                gain = 256 // beats
            period = cloud[p + _PERIOD]
            period += (period * (gain * error >> 10) + 4096) >> 13
            if period < model[_SHORTEST]:
                period = model[_SHORTEST]
            if period > model[_LONGEST]:
                period = model[_LONGEST]
            cloud[p + _PERIOD] = period
            if error < 0:
                error = 0 - error
            jitter += (error - jitter) // memory
            cloud[p + _JITTER_Q15] = jitter
            miss = cloud[p + _MISS_Q15]
            memory = beats + 4 if beats + 4 < _MEMORY_BEATS else _MEMORY_BEATS
            miss += ((label << 15) // (label + 1) - miss) // memory
            if miss > _MOST_MISS_Q15:
                miss = _MOST_MISS_Q15
            if miss < _LEAST_MISS_Q15:
                miss = _LEAST_MISS_Q15
            cloud[p + _MISS_Q15] = miss
            cloud[p + _BEATS] = beats - (beats >> 8)  # which stops at 255
        cloud[p + _PHASE_Q12] = 0
        cloud[p + _SURVIVAL_Q15] = 32768
    return None


@micropython.viper
def _estimate(cloud: ptr16, model: ptr32) -> int:
    """The mean period of the survivors near the median: those at twice or half it do not count."""
    low = model[_SHORTEST]
    high = model[_LONGEST]
    while high - low > low >> 4:
        middle = (low + high) >> 1
        count = 0
        for p in range(0, model[_END], _PARTICLE):
            if cloud[p + _PERIOD] <= middle:
                count += cloud[p + _COPIES]
        if 2 * count >= model[_DRAWN]:
            high = middle
        else:
            low = middle
    low -= low >> 3
    high += high >> 3
    count = periods = jitters = noises = 0
    for p in range(0, model[_END], _PARTICLE):
        period = cloud[p + _PERIOD]
        if period >= low and period <= high:
            copies = cloud[p + _COPIES]
            count += copies
            periods += period * copies
            jitters += cloud[p + _JITTER_Q15] * copies
            noises += cloud[p + _NOISE_Q12] * copies
    model[_MEAN_JITTER_Q15] = jitters // count
    model[_MEAN_NOISE_Q12] = noises // count
    return periods // count


@micropython.viper
def _give_birth(cloud: ptr16, model: ptr32, count: int, gap: int) -> object:
    """Add `count` particles that take this event and a recent one for beats."""
    for index in range(_RECENT + _RECENT_EVENTS - 1, _RECENT, -1):
        model[index] = model[index - 1] + gap
    model[_RECENT] = gap
    random = model[_RANDOM]
    first = model[_END]
    model[_END] = first + count * _PARTICLE
    for p in range(first, model[_END], _PARTICLE):
        # Squared draws favour the nearer event, the shorter period and the smaller jitter.
        random = _MULTIPLIER * (random & 0x7FFF) + (random >> 15)
        draw = random & 0x7F
        period = model[_RECENT + (draw * draw * _RECENT_EVENTS >> 14)]
        if period < model[_SHORTEST] or period > model[_LONGEST]:
            draw = random >> 8 & 0x7F
            period = model[_SHORTEST] + ((model[_LONGEST] - model[_SHORTEST]) * draw * draw >> 14)
        random = _MULTIPLIER * (random & 0x7FFF) + (random >> 15)
        draw = random & 0x7F
        noise = (period << 12) // (model[_MEAN_GAP] + 1) - 4096  # all the events but the beats
        if noise < _FIRST_NOISE_Q12:
            noise = _FIRST_NOISE_Q12
        if noise > _LIMIT:
            noise = _LIMIT
        cloud[p + _PHASE_Q12] = 0
        cloud[p + _PERIOD] = period
        cloud[p + _JITTER_Q15] = _FIRST_JITTER_Q15 + (draw * draw >> 1)
        cloud[p + _NOISE_Q12] = noise
        cloud[p + _MISS_Q15] = _FIRST_MISS_Q15
        cloud[p + _SURVIVAL_Q15] = 32768
        cloud[p + _BEATS] = 2 if first else 1  # a restart has no earlier event
        cloud[p + _COPIES] = 1
    model[_RANDOM] = random
    return None
