"""Peaks of a filtered signal: an adaptive threshold, times finer than a tick, and likeness."""

from array import array

from nextbeat._viper import const, micropython, ptr16, ptr32

_TICK_MS = const(40)
_BIAS = const(1 << 20)  # added to signed values in the state
_RING_TICKS = const(128)
_LONGEST_LAG_TICKS = const(100)
_WAVE_LIMIT = const(1023)
_SETTLING_TICKS = const(7)  # a peak this early would have happened before the first sample
_TICK_MASK = const(0x3FFF)
_COMPARED_PEAKS = const(3)  # a stride is two steps, and one more peak may lie between
_POOR_Q8 = const(180)  # only after so poor a likeness is a further peak compared,
_CLOSE_Q8 = const(218)  # and only so close a one counts there
_CLEARLY_Q8 = const(24)  # more alike, for an older peak to be taken as the one that repeats

# Slots of the state: settings, then variables.
_CHANNELS = const(0)
_FLOOR = const(1)
_FRACTION_Q8 = const(2)
_DECAY_Q12 = const(3)
_FROM_TROUGH = const(4)
_WINDOW_TICKS = const(5)
_STRIDE_TICKS = const(6)
_SETTLING = const(7)
_LEVEL = const(8)  # biased
_BEFORE = const(9)  # biased: the level one tick earlier
_DEPTH = const(10)  # of the trough since the last peak
_ENVELOPE_Q4 = const(11)
_THRESHOLD = const(12)  # biased
_TICK = const(13)
_HEIGHT = const(14)
_AGE_Q6 = const(15)  # of the peak, in ticks
_LIKENESS_Q8 = const(16)
_REPEAT_Q6 = const(17)
_ALTERNATION_Q8 = const(18)  # biased
_EARLIER_Q6 = const(19)  # where the last few peaks were, in ticks
_FURTHER_Q6 = const(_EARLIER_Q6 + _COMPARED_PEAKS)
_EARLIER_END = const(_FURTHER_Q6 + 1)  # a setting
_SLOTS = const(_EARLIER_END + 1)


class PeakFinder:
    """Keeps peaks higher than `floor` and than a fraction of the recent peaks' fading envelope.

    The envelope loses `decay_q12` of itself at each tick.
    With `from_trough` a height is measured from the trough before it, and the envelope goes only
    half way up to a higher peak. Likeness is taken over `window_ticks`, at every `stride_ticks`;
    over less where the ring of the waveform does not reach back so far.
    With `looks_further` it may repeat after four peaks, as a stride of two double steps does.
    """

    def __init__(
        self,
        *,
        channels: int,
        floor: int,
        fraction_q8: int,
        decay_q12: int,
        from_trough: bool,
        window_ticks: int,
        stride_ticks: int,
        looks_further: bool = False,
    ) -> None:
        self.state = state = array("i", [0] * _SLOTS)
        state[_CHANNELS] = channels
        state[_FLOOR] = floor
        state[_FRACTION_Q8] = fraction_q8
        state[_DECAY_Q12] = decay_q12
        state[_FROM_TROUGH] = from_trough
        state[_WINDOW_TICKS] = window_ticks
        state[_STRIDE_TICKS] = stride_ticks
        state[_EARLIER_END] = _FURTHER_Q6 + looks_further
        state[_SETTLING] = _SETTLING_TICKS
        state[_LEVEL] = state[_BEFORE] = state[_THRESHOLD] = _BIAS
        self.waveform = array("H", (_WAVE_LIMIT for _ in range(_RING_TICKS * channels)))

        # Of the last peak, once `describe` has been called.
        self.height = 0
        self.share_q8 = 0  # of the envelope; under 2
        self.place_q6 = 0  # in the waveform's ring, in ticks
        self.likeness_q8 = 0  # to an earlier peak
        self.repeat_q6 = 0  # ticks since that one
        self.alternation_q8 = 0  # how much more like the last peak but one it is than like the last

    def level(self) -> int:
        return self.state[_LEVEL] - _BIAS

    def threshold(self) -> int:
        return self.state[_THRESHOLD] - _BIAS

    def measure(self) -> None:
        """Set the new peak's height, share and place. It is not yet one to compare others with."""
        state = self.state
        self.height = state[_HEIGHT]
        self.share_q8 = (state[_HEIGHT] << 12) // (state[_ENVELOPE_Q4] + 1)
        self.place_q6 = (state[_TICK] << 6) - state[_AGE_Q6]

    def describe(self) -> int:
        """Set the new peak's attributes. Returns how many ms before the last tick's end it came."""
        state = self.state
        _compare(state, self.waveform)
        self.measure()
        self.likeness_q8 = state[_LIKENESS_Q8]
        self.repeat_q6 = state[_REPEAT_Q6]
        self.alternation_q8 = state[_ALTERNATION_Q8] - _BIAS
        return ((state[_AGE_Q6] + 32) * _TICK_MS + 32) >> 6


@micropython.viper
def find_peak(state: ptr32, waveform: ptr16, wave: ptr32, level: int) -> int:
    """Take a tick's `level` (within 2^16) and `wave`; return 1 if the tick before was a peak.

    `wave` is offset by 2^20.
    """
    tick = (state[_TICK] + 1) & _TICK_MASK
    state[_TICK] = tick
    for channel in range(state[_CHANNELS]):
        value = wave[channel] - _BIAS + _WAVE_LIMIT
        if value < 0:
            value = 0
        elif value > 2 * _WAVE_LIMIT:
            value = 2 * _WAVE_LIMIT
        waveform[channel * _RING_TICKS + (tick & (_RING_TICKS - 1))] = value

    before = state[_BEFORE] - _BIAS
    top = state[_LEVEL] - _BIAS
    state[_BEFORE] = top + _BIAS
    state[_LEVEL] = level + _BIAS
    envelope_q4 = state[_ENVELOPE_Q4]
    envelope_q4 -= envelope_q4 * state[_DECAY_Q12] >> 12
    state[_ENVELOPE_Q4] = envelope_q4
    threshold = envelope_q4 * state[_FRACTION_Q8] >> 12
    if threshold < state[_FLOOR]:
        threshold = state[_FLOOR]
    height = top
    if state[_FROM_TROUGH]:
        if _BIAS - top > state[_DEPTH]:
            state[_DEPTH] = _BIAS - top
        height += state[_DEPTH] - _BIAS
    state[_THRESHOLD] = threshold + top - height + _BIAS
    if state[_SETTLING]:
        state[_SETTLING] -= 1
        return 0
    if top <= before or top < level or height <= threshold:
        return 0

    state[_HEIGHT] = height
    state[_DEPTH] = _BIAS - top
    if height << 4 > envelope_q4:
        state[_ENVELOPE_Q4] += ((height << 4) - envelope_q4) >> state[_FROM_TROUGH]
    # The vertex of the parabola through the three levels.
    state[_AGE_Q6] = 64 - ((level - before) << 5) // (2 * top - before - level)
    return 1


@micropython.viper
def _compare(state: ptr32, waveform: ptr16) -> object:
    """Find how well the waveform up to this peak repeats that up to one of the last few."""
    tick = state[_TICK]
    place_q6 = (tick << 6) - state[_AGE_Q6]
    newer_q6 = place_q6 & (_TICK_MASK << 6 | 63)
    stride = state[_STRIDE_TICKS]
    state[_ALTERNATION_Q8] = _BIAS
    best = likeness = 0
    for peak in range(_EARLIER_Q6, state[_EARLIER_END]):
        earlier_q6 = state[peak]
        state[peak] = newer_q6
        newer_q6 = earlier_q6
        lag_q6 = (place_q6 - earlier_q6) & (_TICK_MASK << 6 | 63)
        if lag_q6 >= _LONGEST_LAG_TICKS << 6 or (peak == _FURTHER_Q6 and best > _POOR_Q8):
            continue
        product = 0
        energy = 0
        lag = lag_q6 >> 6
        part_q6 = lag_q6 & 63
        oldest = tick - state[_WINDOW_TICKS]
        if oldest - lag <= tick - _RING_TICKS:
            oldest = tick + lag + 1 - _RING_TICKS
        for channel in range(state[_CHANNELS]):
            ring = channel * _RING_TICKS
            now = tick
            while now > oldest:
                old = waveform[ring + ((now - lag) & (_RING_TICKS - 1))]
                old += (waveform[ring + ((now - lag - 1) & (_RING_TICKS - 1))] - old) * part_q6 >> 6
                old -= _WAVE_LIMIT
                new = waveform[ring + (now & (_RING_TICKS - 1))] - _WAVE_LIMIT
                product += new * old
                energy += new * new + old * old
                now -= stride
        newer_likeness = likeness
        likeness = 2 * product // ((energy >> 8) + 1)
        if peak == _EARLIER_Q6 + 1:
            state[_ALTERNATION_Q8] = likeness - newer_likeness + _BIAS
        elif peak == _FURTHER_Q6 and likeness < _CLOSE_Q8:
            break
        if likeness > best + _CLEARLY_Q8:
            state[_REPEAT_Q6] = lag_q6
        if likeness > best:
            best = likeness
    state[_LIKENESS_Q8] = best
    return None
