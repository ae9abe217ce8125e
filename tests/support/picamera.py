"""A stand-in for picamera2's camera, with the habits that its users report."""

import collections
import types

import numpy as np

BLUE_GREEN_RED = np.array([0.1, 0.3, 1.0])


class SimulatedPicamera2:
    """`light(t_s)` is about 1 on a finger.

    Its automatic exposure starts far too short and chases the light. Controls act three frames
    late, `AeEnable` does nothing, and unless `obedient`, nor does anything else.
    """

    def __init__(self, light, obedient=True):
        self.light = light
        self.obedient = obedient
        self.now_s = 0.0
        self.exposure_us = 20.0
        self.controls = {}
        self.held = 0
        self.closed = False
        self._delayed = collections.deque([{}] * 3)
        self._random = np.random.default_rng(1)

    def create_video_configuration(self, main):
        return main

    def configure(self, configuration):
        assert configuration["format"] == "RGB888"
        self._size = configuration["size"]

    def start(self):
        pass

    def close(self):
        self.closed = True

    def set_controls(self, controls):
        self.controls = self.controls | controls

    def capture_request(self):
        self.now_s += 1 / 30
        self._delayed.append(self.controls if self.obedient else {})
        light = self.light(self.now_s)
        automatic_us = self.exposure_us * (10_000 / light / self.exposure_us) ** 0.1
        self.exposure_us = self._delayed.popleft().get("ExposureTime") or automatic_us
        colour = 180 * light * self.exposure_us / 10_000 * BLUE_GREEN_RED
        pixels = np.clip(self._random.normal(colour, 1, (*self._size, 3)), 0, 255).astype(np.uint8)
        metadata = {
            "SensorTimestamp": round(1e9 * (4000 + self.now_s)),
            "ExposureTime": round(self.exposure_us),
            "AnalogueGain": 2.0,
            "ColourGains": (1.5, 1.7),
        }
        self.held += 1
        return types.SimpleNamespace(
            make_array=lambda stream: pixels, get_metadata=lambda: metadata, release=self._release
        )

    def _release(self):
        self.held -= 1


class SimulatedWebcam(SimulatedPicamera2):
    """A USB camera: its own size and format, only the `known` metadata, and no controls."""

    def __init__(self, light, pixel_format, known=()):
        super().__init__(light)
        self._format, self._known = pixel_format, known

    def set_controls(self, controls):
        for name in controls:
            raise RuntimeError(f"Control {name} is not advertised by libcamera")

    def capture_request(self):
        self.controls = {"ExposureTime": 10_000}
        request = super().capture_request()
        pixels = request.make_array("main").repeat(4, axis=0).repeat(5, axis=1)
        if self._format == "YUYV":
            pixels = np.dstack([pixels[..., 1], np.full_like(pixels[..., 0], 128)])
        else:
            pixels = pixels[..., ::-1]  # decoded MJPEG is red first
        metadata = {name: request.get_metadata()[name] for name in self._known}
        request.make_array, request.get_metadata = lambda stream: pixels, lambda: metadata
        return request
