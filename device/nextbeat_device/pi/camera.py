"""A fingertip on a picamera2 camera, with exposure and white balance locked.

Automatic exposure would cancel the pulse. Turning it off before the start gives black frames, and
some cameras ignore `AeEnable`. So it runs until it settles, its own choices are set back as manual
controls, and every later frame's metadata is checked against them. A USB webcam may offer neither
the controls nor the metadata, nor the size and format asked for: it is used as it comes.
"""

import threading
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from typing import Any

from nextbeat.frame import BGR888
from nextbeat_device.clock import ticks_ms
from nextbeat_device.sensors.camera import Camera

RATE_HZ = 30
_SIDE = 64  # pixels: the camera's own scaler does most of the averaging
_SETTLE_FRAMES = range(RATE_HZ, 5 * RATE_HZ)  # at least a second, at most five
_STEADY_FRAMES = 10
_CONTROL_DELAY_FRAMES = 15  # a control takes some frames to reach the sensor
_PATIENCE_S = 0.2  # for a frame; any accelerometer's FIFO lasts longer
_MOST_AGE_MS = 1000  # of a frame; a timestamp that is further off is by another clock
_TOLERANCE = 1.03
_NEW_SCENE_RATIO = 2.0  # a finger has come or gone
_BLACK_LEVEL = 8
_YUYV_DEPTH = 2  # brightness, then half of the colour
_AUTOMATIC = {"ExposureTime": 0, "AnalogueGain": 0.0, "ColourGains": (0.0, 0.0)}


def _exposure(metadata: Mapping[str, Any]) -> float:
    return float(metadata.get("ExposureTime", 1) * metadata.get("AnalogueGain", 1))


def _spread(*values: float) -> float:
    return max(values) / max(min(values), 1e-9)


def _small_bgr(pixels: Any) -> Any:
    """Three bytes a pixel, and about _SIDE by _SIDE pixels."""
    height, width, depth = pixels.shape
    pixels = pixels[:: max(height // _SIDE, 1), :: max(width // _SIDE, 1)]
    return pixels[..., [0, 0, 0]] if depth == _YUYV_DEPTH else pixels[..., :3]


class FingerCamera(Camera):
    """A sensor over a `Picamera2`, which it configures and starts. `warn` is told of trouble once.

    No samples come while the exposure settles, at the start and whenever the scene changes.
    """

    def __init__(self, camera: Any, warn: Callable[[str], None]) -> None:
        super().__init__(self._next_frame, BGR888, RATE_HZ, step=2, clock=lambda: self._frame_ms)
        self.poll_ms = 1  # waiting for a frame paces the loop
        self._camera = camera
        self._warn = warn
        self._warned = False
        self._can_lock = True
        self._frame_ms = 0
        self._clock_shift_ms: int | None = None
        self._coming: Future[Any] | None = None
        self._frames = 0  # since the controls last changed
        self._recent: deque[float] = deque(maxlen=_STEADY_FRAMES)
        self._locked: dict[str, Any] = {}
        self._locked_level = 0.0
        # What picamera2 calls RGB888 is blue, green, red in memory.
        stream = {"size": (_SIDE, _SIDE), "format": "RGB888"}
        camera.configure(camera.create_video_configuration(stream))
        camera.start()

    def _next_request(self) -> Any:
        """Or None, soon. picamera2 waits for ever on a stalled camera, so a thread asks it."""
        if self._coming is None:
            self._coming = Future()
            threading.Thread(target=self._capture_into, args=(self._coming,), daemon=True).start()
        if not wait([self._coming], _PATIENCE_S).done:
            return None
        come, self._coming = self._coming, None
        return come.result()

    def _capture_into(self, coming: Future[Any]) -> None:
        try:
            coming.set_result(self._camera.capture_request())
        except Exception as error:
            coming.set_exception(error)

    def _on_our_clock(self, taken_ms: int) -> int:
        if self._clock_shift_ms is None:
            age_ms = ticks_ms() - taken_ms
            self._clock_shift_ms = 0 if 0 <= age_ms < _MOST_AGE_MS else age_ms
        return taken_ms + self._clock_shift_ms

    def _next_frame(self) -> bytes | None:
        if (request := self._next_request()) is None:
            return None
        try:
            pixels, metadata = _small_bgr(request.make_array("main")), request.get_metadata()
        finally:
            request.release()
        taken_ns = metadata.get("SensorTimestamp")
        self._frame_ms = self._on_our_clock(taken_ns // 1_000_000) if taken_ns else ticks_ms()
        if not self._can_lock:
            return pixels.tobytes()
        self._frames += 1
        level = float(pixels.mean()) + _BLACK_LEVEL
        if not self._locked:
            self._lock_when_settled(metadata)
        elif self._frames <= _CONTROL_DELAY_FRAMES:
            self._locked_level = level
        elif _spread(level, self._locked_level) > _NEW_SCENE_RATIO:
            self._camera.set_controls({name: _AUTOMATIC[name] for name in self._locked})
            self._locked, self._frames = {}, 0
        else:
            self._check_lock(metadata)
            return pixels.tobytes()
        return None

    def _lock_when_settled(self, metadata: Mapping[str, Any]) -> None:
        self._recent.append(_exposure(metadata))
        steady = self._frames in _SETTLE_FRAMES and _spread(*self._recent) < _TOLERANCE
        if steady or self._frames >= _SETTLE_FRAMES.stop:
            self._locked = {name: metadata[name] for name in _AUTOMATIC if name in metadata}
            self._can_lock = "ExposureTime" in self._locked
            try:
                self._camera.set_controls(self._locked if self._can_lock else {})
            except RuntimeError:  # picamera2's word for a control that the camera lacks
                self._can_lock = False
            if not self._can_lock:
                self._warn(
                    "the camera has no manual exposure that picamera2 can set, which weakens the "
                    "pulse: fix it with v4l2-ctl, or use a Raspberry Pi camera module"
                )
            self._frames = 0

    def _check_lock(self, metadata: Mapping[str, Any]) -> None:
        if _spread(_exposure(metadata), _exposure(self._locked)) > _TOLERANCE:
            self.faults += 1
            if not self._warned:
                self._warned = True
                self._warn(
                    "the camera ignores manual exposure, which weakens the pulse: "
                    "update python3-picamera2 and libcamera, or use a Raspberry Pi camera module"
                )
