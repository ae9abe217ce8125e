"""The sampling loop: from a sensor, through a pipeline, to the serial link."""

import gc
from array import array

import nextbeat
from nextbeat._viper import const
from nextbeat.defaults import PARTICLES, PULSE_PERIOD_MS, SEED, STEP_PERIOD_MS
from nextbeat_device import protocol
from nextbeat_device.clock import sleep_ms, ticks_ms
from nextbeat_device.link import Console, Link

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from nextbeat_device._types import Port, Source

BURST_ROWS = const(32)
ATTEND_MS = const(1000)  # between status lines

_MASK = const((1 << 29) - 1)
_STATUS_FIELDS = const(7)

# Words of a STATUS record.
_KIND = const(0)
_AT_MS = const(1)
_COUNT = const(2)
_RATE_CPM = const(3)
_LOCKED = const(4)
_ALARM_CAUSE = const(5)
_SENSOR_FAULTS = const(6)
_PIPELINE_FAULTS = const(7)

_IDENTIFY = const(0x49)  # I
_ALARM_RESET = const(0x41)  # A
_RECORD = const(0x52)  # R
_STOP_RECORDING = const(0x53)  # S


def build_pipeline(signal: str, channels: int, counts_per_g: int, **settings: "Any") -> "Any":
    """The pipeline for a signal, with only its own code imported. Allocates."""
    if signal == "steps":
        return nextbeat.Pedometer(counts_per_g=counts_per_g, **settings)
    if signal == "pulse":
        return nextbeat.PulseMonitor(channels=channels, **settings)
    if signal == "both":
        return nextbeat.Wearable(counts_per_g, channels, **settings)
    return nextbeat.EventMonitor(**settings)


class Lane:
    """One sensor, its pipeline and its alarm, and what the host is told of them."""

    def __init__(self, sensor: "Source", kind_offset: int) -> None:
        self.sensor = sensor
        self.silent = False  # whether a second has passed without a sample
        self.rows = array("i", bytearray(BURST_ROWS * 16))
        self.pipeline: Any = None
        self.watcher: Any = None
        self.recorder: Any = None
        self.kind_offset = kind_offset
        self._status = array("i", [protocol.STATUS + kind_offset] * (1 + _STATUS_FIELDS))

    def begin(self, pipeline: "Any", link: Link, alarm: bool, settings: "dict[str, Any]") -> None:
        """Take up a new pipeline, and tell the host the settings that it has. Allocates."""
        sensor = self.sensor
        self.pipeline, self.link = pipeline, link
        if alarm:
            self.watcher = nextbeat.SensorAlarm(
                sensor.counts_per_g, sink=link.send, _kind_offset=self.kind_offset
            )
        usual_ms = STEP_PERIOD_MS if sensor.signal == "steps" else PULSE_PERIOD_MS
        shortest_ms, longest_ms = settings.get("period_ms", usual_ms)
        self._hello = array(
            "i",
            (
                protocol.START + self.kind_offset,
                protocol.VERSION,
                protocol.SIGNALS.index(sensor.signal),
                sensor.channels,
                sensor.counts_per_g,
                int(sensor.rate_hz),
                shortest_ms,
                longest_ms,
                settings.get("particles", PARTICLES),
                settings.get("seed", SEED),
                alarm,
            ),
        )
        link.send(self._hello)
        self._hello[_KIND] = protocol.HELLO + self.kind_offset

    def feed(self, count: int) -> int:
        """Take that many of `rows`, and return the beats that they added."""
        if count:
            if self.recorder is not None:
                self.recorder.send(self.rows, count)
            if self.watcher is not None:
                self.watcher.feed(self.rows, count)
            return self.pipeline.feed(self.rows, count)
        return 0

    def attend(self, elapsed_ms: int, command: int) -> None:
        """Send the status, that long after the last, and do this lane's part of a command."""
        status, pipeline = self._status, self.pipeline
        self.silent = pipeline.now_ms == status[_AT_MS]
        if self.silent and self.watcher is not None:
            self.watcher.wait(elapsed_ms)
        status[_AT_MS] = pipeline.now_ms
        status[_COUNT] = pipeline.count
        # The pipeline knows only the samples' time, so that a replay gives the same records.
        status[_RATE_CPM] = 0 if self.silent else pipeline.rate_cpm
        status[_LOCKED] = pipeline.locked and not self.silent
        status[_ALARM_CAUSE] = 0 if self.watcher is None else self.watcher.cause
        status[_SENSOR_FAULTS] = self.sensor.faults
        status[_PIPELINE_FAULTS] = pipeline.faults
        self.link.send(status)
        if command == _IDENTIFY:
            self.link.send(self._hello)
        elif command == _ALARM_RESET and self.watcher is not None:
            self.watcher.reset()


class Loop(Lane):
    """Runs `sensor` through the pipeline for its signal, and streams the records to `port`.

    `settings` (period_ms, particles, seed, count) go to the pipeline, which is `self.pipeline`.
    With `alarm`, a dead, stuck or jumped sensor is reported too. Time is the samples' own, so
    neither a slow host nor a pause between steps can shift it.

    The loop allocates nothing, and leaves the heap unlocked: timers and scheduled callbacks run
    between any two of its bytecodes, and they may allocate.
    """

    def __init__(
        self,
        sensor: "Source",
        port: "Port | None" = None,
        *,
        alarm: bool = False,
        **settings: "Any",
    ) -> None:
        super().__init__(sensor, 0)
        self.link = Link(port or Console())
        self.lanes: tuple[Lane, ...] = (self,)
        self.running = False
        self._earlier_count = 0  # of the pipelines that recordings have replaced
        self._alarm = alarm
        self._settings = settings
        self._row_count = 0
        self._take_rows = self.feed  # bound once, which saves a search at each pass
        self._start()
        self.attended_ms = ticks_ms()  # when the status was last sent, by the board's clock

    def run(self) -> None:
        """Sample until `running` is cleared, or Ctrl-C."""
        self.running = True
        while self.running:
            self.step()
            if self._row_count < BURST_ROWS:
                sleep_ms(self.sensor.poll_ms)

    def step(self) -> int:
        """Take one burst from the sensor, and return the beats that it added.

        It does not sleep: call it about every `sensor.poll_ms`.
        """
        self._row_count = self.sensor.read(self.rows)
        added = self._take_rows(self._row_count)
        if (ticks_ms() - self.attended_ms) & _MASK >= ATTEND_MS:
            self._attend()
        return added

    def total(self) -> int:
        """The count to store. Unlike `pipeline.count`, a recording does not set it back to 0."""
        return (self._earlier_count + self.pipeline.count) & _MASK

    def _start(self) -> None:
        """Give each lane a new pipeline. Allocates."""
        sensor, settings = self.sensor, self._settings
        gc.collect()
        pipeline = build_pipeline(
            sensor.signal, sensor.channels, sensor.counts_per_g, sink=self.link.send, **settings
        )
        self.begin(pipeline, self.link, self._alarm, settings)

    def _attend(self) -> None:
        """Report, then carry out one command if the host has sent any."""
        elapsed_ms = (ticks_ms() - self.attended_ms) & _MASK
        self.attended_ms = ticks_ms()
        command = self.link.command()
        place = len(self.lanes)
        while place:  # the first lane last: by its lines, a host has heard of any other
            place -= 1
            self.lanes[place].attend(elapsed_ms, command)
        if command in (_RECORD, _STOP_RECORDING) and self.recorder is not None:
            self.recorder.close(self.lanes)
        if command == _RECORD:
            self._record()

    def _record(self) -> None:
        from nextbeat_device.recorder import Recorder

        self._earlier_count = self.total()
        self._settings.pop("count", None)  # a recording counts from 0, as its replay will
        for lane in self.lanes:
            lane.recorder = Recorder(self.link, lane.kind_offset)
            lane.pipeline = lane.watcher = None
        self._start()
