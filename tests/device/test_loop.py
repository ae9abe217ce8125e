"""The loop on CPython and in simulated time, against hosts that misbehave."""

import types

import pytest

from nextbeat import alarm, records
from nextbeat_device import link, loop, plotter, protocol
from nextbeat_device.link import Console
from nextbeat_device.loop import Loop
from nextbeat_host.link import Decoder, commands
from nextbeat_host.traces import simulated
from support.wire import Clock, MemoryPort, PlayedSensor

WALK, TRUE_STEPS = simulated.walk(40)


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(loop, "ticks_ms", clock)
    monkeypatch.setattr(link, "ticks_ms", clock)
    return clock


class Usb:
    """MicroPython's USB console: a 256-byte buffer, and half a second's wait when a write does
    not fit. The host reads except during `deaf_ms`.
    """

    def __init__(self, clock, deaf_ms, always_claims_room=False):
        self.clock, self.deaf_ms, self.always_claims_room = clock, deaf_ms, always_claims_room
        self.delivered = bytearray()
        self.stalls = 0
        self.typed = []
        self._held = 0

    def _room(self):
        if self.clock.now_ms not in self.deaf_ms:
            self._held = 0
        return 256 - self._held

    def has_room(self):
        return self.always_claims_room or self._room() > 0

    def write(self, line, first, size):
        if self.always_claims_room and self.clock.now_ms in self.deaf_ms:
            self._held = 256 - size // 3
        if size > self._room():
            self.stalls += 1
            size = self._room()
            self.clock.sleep_ms(500)
        self._held += size
        self.delivered += line[first : first + size]
        return size


@pytest.fixture
def console(monkeypatch, clock):
    class Poll:
        def register(self, stream, events):
            self.usb, self.is_output = stream, events == 4

        def ipoll(self, wait_ms):
            if self.is_output and self.usb.has_room():
                return [(self.usb, 4)]
            if not self.is_output and self.usb.typed:
                return [(self.usb, 1)]
            clock.sleep_ms(wait_ms)
            return []

    monkeypatch.setattr(link, "select", types.SimpleNamespace(poll=Poll, POLLIN=1, POLLOUT=4))
    return lambda usb: Console(usb, usb)


def run_out(running, clock, pause_ms=lambda: 0):
    while not running.sensor.is_spent:
        clock.sleep_ms(running.sensor.poll_ms + pause_ms())
        running.step()


def run_for(running, clock, duration_ms):
    for _ in range(duration_ms // 100):
        clock.sleep_ms(100)
        running.step()


def of_kinds(data, *kinds):
    return [m.record for m in Decoder().feed(bytes(data)) if m.record[0] in kinds]


@pytest.fixture(scope="module")
def undisturbed():
    clock, port = Clock(), MemoryPort()
    run_out(Loop(PlayedSensor(WALK, clock), port), clock)
    beats = of_kinds(port.written, records.BEAT)
    assert len(beats) == pytest.approx(len(TRUE_STEPS), abs=3)
    return beats


@pytest.mark.parametrize("always_claims_room", [False, True])
def test_a_host_that_stops_reading_costs_only_its_records(
    clock, console, undisturbed, always_claims_room
):
    usb = Usb(clock, range(12_000, 25_000), always_claims_room)
    running = Loop(PlayedSensor(WALK, clock), console(usb))
    run_out(running, clock)

    decoder = Decoder()
    heard = [message.record for message in decoder.feed(bytes(usb.delivered))]
    beats = [record for record in heard if record[0] == records.BEAT]
    assert set(beats) < set(undisturbed)
    assert beats[-15:] == undisturbed[-15:]
    assert records.GAP not in [record[0] for record in heard]
    assert decoder.lost == running.link.dropped > 20
    assert usb.stalls == (2 if always_claims_room else 0)


class DeafEsp32Usb(Usb):
    """Always claims room. With no reader, each write blocks and then claims to have worked."""

    def write(self, line, first, size):
        if self.clock.now_ms in self.deaf_ms:
            self.stalls += 1
            self.clock.sleep_ms(500)
        else:
            self.delivered += line[first : first + size]
        return size

    def readinto(self, buffer):
        buffer[:] = self.typed.pop()
        return 1


def test_a_console_that_blocks_without_a_reader_costs_no_step(clock, console, undisturbed):
    usb = DeafEsp32Usb(clock, range(3000, 1 << 29), always_claims_room=True)
    running = Loop(PlayedSensor(WALK, clock), console(usb))
    run_out(running, clock)
    assert (running.pipeline.count, running.pipeline.faults) == (undisturbed[-1][3], 0)
    run_for(running, clock, 3_600_000)
    assert usb.stalls < 20


@pytest.mark.parametrize(("typed", "wait_ms"), [([commands.WAKE], 2200), ([], 257_000)])
def test_its_records_come_again_with_a_reader_and_at_once_if_that_speaks(
    clock, console, typed, wait_ms
):
    usb = DeafEsp32Usb(clock, range(60_000), always_claims_room=True)
    running = Loop(PlayedSensor(WALK, clock), console(usb))
    run_for(running, clock, 60_000)
    assert not usb.delivered
    usb.typed += typed
    run_for(running, clock, wait_ms)
    assert of_kinds(usb.delivered, protocol.STATUS)


def test_firmware_that_never_reports_room_still_gets_its_records(clock, console, undisturbed):
    usb = Usb(clock, range(0))
    usb.has_room = lambda: False
    sensor = PlayedSensor(WALK, clock)
    run_out(Loop(sensor, console(usb)), clock)
    assert of_kinds(usb.delivered, records.BEAT) == undisturbed


def test_pauses_of_300_ms_in_the_users_code_change_nothing(clock, undisturbed):
    port = MemoryPort()
    run_out(Loop(PlayedSensor(WALK, clock), port), clock, lambda: 300 * (clock.now_ms % 7 == 0))
    assert of_kinds(port.written, records.BEAT, records.GAP) == undisturbed


def test_a_pause_that_overflows_the_fifo_is_a_gap_and_shifts_no_time(clock, undisturbed):
    port = MemoryPort()
    running = Loop(PlayedSensor(WALK, clock), port)
    run_for(running, clock, 15_000)
    clock.sleep_ms(2640)
    run_out(running, clock)
    ((_, _, length_ms),) = of_kinds(port.written, records.GAP)
    assert length_ms == pytest.approx(2100, abs=150)
    last = of_kinds(port.written, records.BEAT)[-1]
    assert last[1] == pytest.approx(undisturbed[-1][1], abs=20)
    assert undisturbed[-1][3] - 8 <= last[3] <= undisturbed[-1][3]


def test_the_board_says_what_it_is_when_asked(clock):
    port = MemoryPort()
    running = Loop(PlayedSensor(WALK, clock), port, period_ms=(300, 900), particles=16, seed=7)
    port.incoming += b"AT\r\n" + commands.IDENTIFY
    run_for(running, clock, 1500)
    described = (1, 0, 3, WALK.counts_per_g, 50, 300, 900, 16, 7, 0)
    assert of_kinds(port.written, protocol.START, protocol.HELLO) == [
        (protocol.START, *described),
        (protocol.HELLO, *described),
    ]


def test_an_echo_of_its_own_output_is_no_command(clock, undisturbed):
    port = MemoryPort()
    port.read_byte = lambda echo=iter(port.written): next(echo, ord("R"))  # noqa: B008
    run_out(Loop(PlayedSensor(WALK, clock), port), clock)
    assert of_kinds(port.written, records.BEAT, protocol.ROWS, protocol.HELLO) == undisturbed


def test_endless_commands_cannot_hold_the_loop(clock, undisturbed):
    port = MemoryPort()
    port.incoming += commands.IDENTIFY * 20_000
    run_out(Loop(PlayedSensor(WALK, clock), port), clock)
    assert port.incoming
    assert of_kinds(port.written, records.BEAT) == undisturbed


def test_a_sensor_that_stops_is_no_longer_reported_as_locked(clock):
    port = MemoryPort()
    running = Loop(PlayedSensor(WALK, clock), port)
    run_out(running, clock)
    assert all(of_kinds(port.written, protocol.STATUS)[-1][3:5])
    run_for(running, clock, 2500)
    assert not any(of_kinds(port.written, protocol.STATUS)[-1][3:5])


def test_a_sensor_that_stops_raises_the_alarm_and_the_host_resets_it(clock):
    port = MemoryPort()
    running = Loop(PlayedSensor(WALK, clock), port, alarm=True)
    run_out(running, clock)
    assert not of_kinds(port.written, records.ALARM)
    run_for(running, clock, 5000)
    assert [record[2] for record in of_kinds(port.written, records.ALARM)] == [alarm.DEAD]
    assert of_kinds(port.written, protocol.STATUS)[-1][5] == alarm.DEAD
    port.incoming += commands.RESET_ALARM
    run_for(running, clock, 1000)
    assert running.watcher.cause == 0


def test_the_plotter_prints_the_same_two_fields_on_every_line(clock, monkeypatch, capsys):
    sensor = PlayedSensor(WALK, clock)

    def sleep_ms(duration_ms):
        if sensor.is_spent:
            raise KeyboardInterrupt
        clock.sleep_ms(duration_ms)

    monkeypatch.setattr(plotter, "sleep_ms", sleep_ms)
    with pytest.raises(KeyboardInterrupt):
        plotter.plot(sensor)
    lines = [dict(f.split(":") for f in s.split(",")) for s in capsys.readouterr().out.split()]
    assert {tuple(fields) for fields in lines} == {("rate", "confidence")}
    assert lines[0] == {"rate": "0", "confidence": "0"}
    assert int(lines[-1]["rate"]) == pytest.approx(110, abs=3)
