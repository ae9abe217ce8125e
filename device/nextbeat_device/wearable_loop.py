"""The sampling loop for an accelerometer and an optical sensor together."""

import gc

from nextbeat import Wearable
from nextbeat._viper import const
from nextbeat.records import SECOND
from nextbeat_device.clock import ticks_ms
from nextbeat_device.loop import ATTEND_MS, BURST_ROWS, Lane, Loop

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from nextbeat_device._types import Port, Source

_MASK = const((1 << 29) - 1)
_LINE_BYTES = const(160)  # the pulse's kinds have longer names
_MOST_BURSTS = const(8)  # of the accelerometer in one pass: more than any of their FIFOs holds


class WearableLoop(Loop):
    """The `Loop` of the accelerometer `motion`, with a second lane, `pulse`, for `light`.

    So `sensor`, `pipeline`, `silent` and `total()` are the pedometer's, and `pulse` has the first
    three for the pulse. `period_ms` is the pulse's, and `count` the steps'. Either sensor may
    stop: the other carries on.
    """

    def __init__(
        self, motion: "Source", light: "Source", port: "Port | None" = None, **settings: "Any"
    ) -> None:
        if (motion.signal, light.signal) != ("steps", "pulse"):
            raise ValueError("motion must be an accelerometer, and light a pulse sensor")
        motion.poll_ms = min(motion.poll_ms, light.poll_ms)  # each pass reads both
        self.pulse = Lane(light, SECOND)
        super().__init__(motion, port, **settings)

    def step(self) -> int:
        """Take what both sensors have, and return the steps that it added.

        The light can be cleaned only of motion that is known. So it is read first, and fed last.
        """
        pulse = self.pulse
        self._row_count = pulse.sensor.read(pulse.rows)
        added = 0
        for _ in range(_MOST_BURSTS):
            count = self.sensor.read(self.rows)
            added += self._take_rows(count)
            if count < BURST_ROWS:
                break
        pulse.feed(self._row_count)
        if (ticks_ms() - self.attended_ms) & _MASK >= ATTEND_MS:
            self._attend()
        return added

    def _start(self) -> None:
        link, pulse, settings = self.link, self.pulse, self._settings
        self.lanes = (self, pulse)
        if len(link.line) < _LINE_BYTES:
            link.line = bytearray(_LINE_BYTES)
        gc.collect()
        wrist = Wearable(
            self.sensor.counts_per_g, pulse.sensor.channels, sink=link.send, **settings
        )
        shared = {name: settings[name] for name in settings if name != "period_ms"}
        self.begin(wrist.steps, link, self._alarm, shared)
        pulse.begin(wrist.pulse, link, self._alarm, settings)
