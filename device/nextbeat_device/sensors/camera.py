"""A fingertip on any camera that gives a frame buffer."""

from array import array

from nextbeat._checks import check_integer
from nextbeat._viper import const
from nextbeat.frame import frame_means
from nextbeat_device.clock import ticks_ms

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

try:
    from micropython import heap_lock, heap_unlock
except ImportError:
    heap_lock = heap_unlock = int  # does nothing

_MASK = const((1 << 29) - 1)
_BAD_FRAME = (OSError, RuntimeError, ValueError)  # built once: a tuple of names allocates

# Words of a row.
_T_MS = const(0)
_FIRST_CHANNEL = const(1)


class Camera:
    """`capture()` returns the newest frame's buffer, or None if there is no new frame.

    `pixel_format` is one of `nextbeat.frame`'s, and every `step`th pixel is used. `clock()` is
    asked for the frame's time just after `capture()`. Lock the camera's exposure first.
    """

    name = "camera"
    signal = "pulse"
    channels = 3
    counts_per_g = 0

    def __init__(
        self,
        capture: "Callable[[], Any]",
        pixel_format: int,
        rate_hz: int = 30,
        step: int = 1,
        clock: "Callable[[], int]" = ticks_ms,
    ) -> None:
        check_integer("rate_hz", rate_hz, 10, 240)
        self.rate_hz = rate_hz
        self.poll_ms = 250 // rate_hz  # a frame is stamped at most a quarter of a period late
        self.faults = 0
        self._capture = capture
        self._needs_lock = False
        self._pixel_format = pixel_format
        self._step = step
        self._clock = clock
        self._means = array("i", (0, 0, 0))
        frame_means(bytes(6), pixel_format, self._means, step)  # refuses a bad setting now

    def read(self, rows: "array[int]") -> int:
        """Reduce a new frame to its mean colour. Allocates only what `capture` does."""
        try:
            return self._reduce(
                self._locked_capture() if self._needs_lock else self._capture(), rows
            )
        except _BAD_FRAME:
            self.faults = (self.faults + 1) & _MASK
        except MemoryError:
            if self._needs_lock:
                raise
            self._needs_lock = True
            heap_lock()
            if heap_unlock():  # `capture` failed before it could lock the heap again
                heap_lock()
        return 0

    def _locked_capture(self) -> "Any":
        """For a `capture` that unlocks the heap to allocate, as version 0.1.0 asked of it.

        With no lock to undo, that jams the heap: `read` knows it by the MemoryError.
        """
        heap_lock()
        try:
            return self._capture()
        finally:
            heap_unlock()

    def _reduce(self, frame: "Any", rows: "array[int]") -> int:
        if frame is None:
            return 0
        rows[_T_MS] = self._clock() & _MASK
        frame_means(frame, self._pixel_format, self._means, self._step)
        for channel in range(3):
            rows[_FIRST_CHANNEL + channel] = self._means[channel]
        return 1
