"""Whether the light falls or rises at a beat: a pulse's leading edge is its steepest."""

_LEVELLER = 26 / 256  # the corner of the leveller's high-pass
_CORNER = 16 / 256  # a gentler one, which bends the edges less
_FIRST_TICKS = 25  # before which there may have been only one edge
_HOLD_TICKS = 32  # for which the steepest edges are remembered

# The skew against the present polarity that reverses it.
_FLIP = 0.039
_CAMERA_FLIP = 0.098  # a camera's picture darkens at each beat, unless it was inverted
_SETTLED_FLIP = 0.156


class Polarity:
    """It is the sensor's own, so once a lock has shown it, only lasting evidence changes it."""

    def __init__(self, is_camera: bool) -> None:
        self.sign = 1  # if the light falls at each beat; -1 if it rises
        self.skew = 0.0  # from -1 if all edges are rises to 1 if all are falls
        self._flip, self._memory_ticks = _CAMERA_FLIP if is_camera else _FLIP, 128
        self._restored = self._edge = self._fall = self._rise = 0.0
        self._ticks = 0

    def settle(self, is_locked: bool) -> None:
        """Take the state of the lock. Without one the edges are mostly noise's, and count less."""
        if is_locked or self._flip == _SETTLED_FLIP:
            self._flip, self._memory_ticks = _SETTLED_FLIP, 256 if is_locked else 2048

    def update(self, slope: float) -> None:
        """Take a levelled slope that may be a pulse's, and set `sign`."""
        self._edge = (self._edge + slope + self._restored) / 2
        self._restored += slope * (_LEVELLER - _CORNER) - self._restored * _CORNER
        self._fall = max(self._fall * (1 - 1 / _HOLD_TICKS), self._edge)
        self._rise = max(self._rise * (1 - 1 / _HOLD_TICKS), -self._edge)
        self._ticks += 1
        if self._ticks > _FIRST_TICKS:
            vote = (self._fall - self._rise) / (self._fall + self._rise + 1e-3)
            self.skew += (vote - self.skew) / self._memory_ticks
            if abs(self.skew) > self._flip:
                self.sign = 1 if self.skew > 0 else -1
