"""Peaks of a filtered signal: an adaptive threshold, times finer than a tick, and likeness."""

from array import array

from nextbeat._viper import const, micropython, ptr16, ptr32

_TICK_MS = const(40)
_BIAS = const(1 << 20)  # added to signed values in the state
_RING_TICKS = const(128)
_RING_MASK = const(_RING_TICKS - 1)
_LONGEST_LAG_TICKS = const(100)
_WAVE_LIMIT = const(1023)
_SETTLING_TICKS = const(7)  # a peak this early would have happened before the first sample
_TICK_MASK = const(0x3FFF)
_PLACE_MASK = const(_TICK_MASK << 6 | 63)
_COMPARED_PEAKS = const(3)  # a stride is two steps, and one more peak may lie between
_KEPT_PEAKS = const(_COMPARED_PEAKS + 1)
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
_ENVELOPE_Q4 = const(8)
_TICK = const(9)
_HEIGHT = const(10)
_AGE_Q6 = const(11)  # of the peak, in ticks
_LEVEL = const(12)  # this and the rest are biased
_BEFORE = const(13)  # the level one tick earlier
_TROUGH = const(14)  # since the last peak
_THRESHOLD = const(15)
_SLOTS = const(16)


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
        self.state = state = array("i", [0] * _LEVEL + [_BIAS] * (_SLOTS - _LEVEL))
        state[_CHANNELS] = channels
        state[_FLOOR] = floor
        state[_FRACTION_Q8] = fraction_q8
        state[_DECAY_Q12] = decay_q12
        state[_FROM_TROUGH] = from_trough
        state[_WINDOW_TICKS] = window_ticks
        state[_STRIDE_TICKS] = stride_ticks
        state[_SETTLING] = _SETTLING_TICKS
        self.waveform = array("H", [_WAVE_LIMIT] * (_RING_TICKS * channels))
        self._places_q6 = [0] * _KEPT_PEAKS  # a ring, of the peaks that were compared
        self._newest = 0
        self._reach = _COMPARED_PEAKS + looks_further

        # Of the last peak, once `measure` has been called,
        self.height = 0
        self.share_q8 = 0  # of the envelope; under 2
        self.place_q6 = 0  # in the waveform's ring, in ticks
        # and then `compare`.
        self.likeness_q8 = 0  # to an earlier peak
        self.repeat_q6 = 0  # ticks since that one
        self.alternation_q8 = 0  # how much more like the last peak but one it is than like the last

    def level(self) -> int:
        return self.state[_LEVEL] - _BIAS

    def threshold(self) -> int:
        return self.state[_THRESHOLD] - _BIAS

    def set_decay(self, decay_q12: int) -> None:
        self.state[_DECAY_Q12] = decay_q12

    def measure(self) -> int:
        """Take up the new peak. Returns how many ms before the last tick's end it came."""
        state = self.state
        self.height = state[_HEIGHT]
        self.share_q8 = (self.height << 12) // (state[_ENVELOPE_Q4] + 1)
        self.place_q6 = (state[_TICK] << 6) - state[_AGE_Q6]
        return ((state[_AGE_Q6] + 32) * _TICK_MS + 32) >> 6

    def compare(self) -> None:
        """Find how well the waveform up to this peak repeats that up to one of the last few."""
        back = best = likeness = self.alternation_q8 = 0
        while back < _COMPARED_PEAKS or (back < self._reach and best <= _POOR_Q8):
            lag_q6 = (self.place_q6 - self._places_q6[self._newest - back]) & _PLACE_MASK
            back += 1
            if lag_q6 < _LONGEST_LAG_TICKS << 6:
                last = likeness
                likeness = _likeness_q8(self.state, self.waveform, lag_q6)
                if back == 2:
                    self.alternation_q8 = likeness - last
                if likeness > best and (back <= _COMPARED_PEAKS or likeness >= _CLOSE_Q8):
                    if likeness > best + _CLEARLY_Q8:
                        self.repeat_q6 = lag_q6
                    best = likeness
        self.likeness_q8 = best
        self._newest = (self._newest + 1) % _KEPT_PEAKS
        self._places_q6[self._newest] = self.place_q6


@micropython.viper
def find_peak(state: ptr32, waveform: ptr16, wave: ptr32, level: int) -> int:
    """Take a tick's `level` (within 2^16) and `wave`; return 1 if the tick before was a peak.

    `wave` is offset by 2^20.
    """
    tick = (state[_TICK] + 1) & _TICK_MASK
    state[_TICK] = tick
    for channel in range(state[_CHANNELS]):
        value = wave[channel] - (_BIAS - _WAVE_LIMIT)
        if value < 0:
            value = 0
        elif value > 2 * _WAVE_LIMIT:
            value = 2 * _WAVE_LIMIT
        waveform[channel * _RING_TICKS + (tick & _RING_MASK)] = value

    level += _BIAS
    before = state[_BEFORE]
    top = state[_LEVEL]
    state[_BEFORE] = top
    state[_LEVEL] = level
    envelope_q4 = state[_ENVELOPE_Q4]
    envelope_q4 -= envelope_q4 * state[_DECAY_Q12] >> 12
    state[_ENVELOPE_Q4] = envelope_q4
    threshold = envelope_q4 * state[_FRACTION_Q8] >> 12
    if threshold < state[_FLOOR]:
        threshold = state[_FLOOR]
    if top < state[_TROUGH]:
        state[_TROUGH] = top
    base = state[_TROUGH] if state[_FROM_TROUGH] else _BIAS
    state[_THRESHOLD] = base + threshold
    if state[_SETTLING]:
        state[_SETTLING] = state[_SETTLING] - 1
        return 0
    if top <= before or top < level or top <= state[_THRESHOLD]:
        return 0

    state[_HEIGHT] = top - base
    state[_TROUGH] = top
    rise_q4 = (state[_HEIGHT] << 4) - envelope_q4
    if rise_q4 > 0:
        state[_ENVELOPE_Q4] = envelope_q4 + (rise_q4 >> state[_FROM_TROUGH])
    # The vertex of the parabola through the three levels.
    state[_AGE_Q6] = 64 - ((level - before) << 5) // (2 * top - before - level)
    return 1


@micropython.viper
def _likeness_q8(state: ptr32, waveform: ptr16, lag_q6: int) -> int:
    """From -256 to 256, where the waveform is just what it was that many ticks before."""
    lag = lag_q6 >> 6
    part_q6 = lag_q6 & 63
    window = state[_WINDOW_TICKS]
    if window + lag >= _RING_TICKS:
        window = _RING_TICKS - 1 - lag
    stride = state[_STRIDE_TICKS]
    product = energy = 0
    for channel in range(state[_CHANNELS]):
        ring = channel * _RING_TICKS
        now = state[_TICK]
        points = (window - 1) // stride + 1
        while points:
            old = waveform[((now - lag) & _RING_MASK) + ring]
            change = waveform[((now - lag - 1) & _RING_MASK) + ring] - old
            old = (change * part_q6 >> 6) + old - _WAVE_LIMIT
            new = waveform[(now & _RING_MASK) + ring] - _WAVE_LIMIT
            product = new * old + product
            energy = new * new + old * old + energy
            now -= stride
            points -= 1
    return 2 * product // ((energy >> 8) + 1)
