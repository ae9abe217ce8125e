"""One step of a scalar Kalman filter in integers, for `Kalman` and for K-ADWIN."""


class Level:
    """An estimate from 0 to 2^20. With a `variance` of 0, the next value is taken as it is."""

    def __init__(self) -> None:
        self.variance = 0  # P, in the unit of Q and R
        self._level_q9 = 0

    def update(self, value: int, process: int, measurement: int) -> int:
        """Take a value, with variances Q and R from 1 to 2^27; give the estimate."""
        if self.variance:
            gain_q15 = _share_q15(self.variance, self.variance + measurement)
            self._level_q9 += _scale((value << 9) - self._level_q9, gain_q15)
            self.variance += process - _scale(self.variance, gain_q15)
        else:
            self._level_q9, self.variance = value << 9, measurement + process
        return (self._level_q9 + 256) >> 9


def _share_q15(part: int, total: int) -> int:
    while part >> 15:  # make room for the shift
        part >>= 1
        total >>= 1
    return (part << 15) // total


def _scale(value: int, gain_q15: int) -> int:
    """In two halves, to stay within 30 bits."""
    return (value >> 15) * gain_q15 + (((value & 0x7FFF) * gain_q15 + 0x4000) >> 15)
