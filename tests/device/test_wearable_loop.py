"""Two sensors in one loop, with the real drivers on simulated chips that come and go."""

import re
import types
import zlib
from pathlib import Path

import pytest

from nextbeat import records
from nextbeat.records import BEAT, RATE, SECOND
from nextbeat_device import boot, plotter
from nextbeat_device.loop import Loop
from nextbeat_device.sensors import awaited, fifo
from nextbeat_device.sensors.analog import AnalogPulse
from nextbeat_device.wearable_loop import WearableLoop
from nextbeat_host.emulator import chips
from nextbeat_host.emulator.sensing import Playback
from nextbeat_host.link import Decoder, commands
from nextbeat_host.live.interpreter import Interpreter
from nextbeat_host.traces import simulated
from support.i2c_bench import Bench
from support.wire import Clock, MemoryPort, PlayedSensor, played_loop

SAMPLES = Path(__file__).parents[1] / "samples"
RUN, STEPS_S, _ = simulated.run(90, cadence_spm=160, bpm=(125, 125), rest_s=0)
CALM = simulated.run(90, cadence_spm=160, bpm=(125, 125), rest_s=0, artefact=0)[0]


class Wrist:
    """A board that boots from the stored settings, with what its monitor makes of it."""

    def __init__(self, monkeypatch, trace, absent=None):
        playback = Playback(trace)
        playback(0.0)
        self.chips = {
            "steps": chips.Lis3dh(playback.source("steps"), speed=1.03),
            "pulse": chips.Max30102(playback.source("pulse"), speed=0.97),
        }
        if absent:
            self.chips[absent].connected = False
        self.bench = bench = Bench(*self.chips.values(), start_ms=records.WRAP - 9000)
        monkeypatch.setattr("time.monotonic_ns", lambda: bench.ticks_ms() * 1_000_000)
        monkeypatch.setattr(fifo, "sleep_ms", self.sleep_ms)
        monkeypatch.setattr(boot, "open_i2c", lambda **pins: bench)
        self.port, self.host = MemoryPort(), Interpreter("port")
        self.loop = boot.load(str(SAMPLES / "board_settings_v2.json"), port=self.port)

    def sleep_ms(self, duration_ms):
        self.bench.now_ms += duration_ms

    def run(self, seconds):
        found, end_ms = [], self.bench.now_ms + 1000 * seconds
        while self.bench.now_ms < end_ms:
            self.loop.step()
            found += self.host.feed(bytes(self.port.written), self.bench.now_ms / 1000)
            self.port.written.clear()
            self.sleep_ms(self.loop.sensor.poll_ms)
        return found


def of(found, kind, signal):
    return [record for record in found if (record["type"], record.get("signal")) == (kind, signal)]


def assert_works(signal, found):
    """Judged on the last five seconds."""
    status = of(found, "status", signal)
    assert not status[-1]["silent"]
    assert status[-1]["sensor_faults"] == status[-5]["sensor_faults"]
    if signal == "steps":
        assert status[-1]["rate"] == pytest.approx(160, abs=5)
    else:
        reading = of(found, "rate", "pulse")[-1]
        assert (reading["sure"], reading["rate"]) == (True, pytest.approx(125, abs=6))


def test_two_chips_with_their_own_rates_and_clocks_give_a_pulse_through_motion(monkeypatch):
    wrist = Wrist(monkeypatch, RUN)
    found = wrist.run(40)
    assert [(hello["signal"], hello["rate_hz"]) for hello in found[:2]] == [
        ("steps", 100),
        ("pulse", 25),
    ]
    assert wrist.loop.total() == pytest.approx(sum(STEPS_S < 40), abs=3)
    assert_works("steps", found)
    assert_works("pulse", found)
    assert not {"restart", "lost", "gap", "stopped"} & {record["type"] for record in found[8:]}


@pytest.mark.parametrize("from_boot", [False, True])
@pytest.mark.parametrize(("away", "other"), [("steps", "pulse"), ("pulse", "steps")])
def test_one_is_unplugged_and_comes_back(monkeypatch, capsys, away, other, from_boot):
    wrist = Wrist(monkeypatch, CALM, away if from_boot else None)
    assert ("no sensor answers" in capsys.readouterr().out) == from_boot
    if not from_boot:
        assert_works(away, wrist.run(20))
        wrist.chips[away].connected = False

    found = wrist.run(20)
    assert_works(other, found)
    assert len(of(found, "stopped", away)) == 1
    statuses = of(found, "status", away)
    assert all(status["silent"] and not status["rate"] for status in statuses[2:])
    assert statuses[-1]["sensor_faults"] > statuses[2]["sensor_faults"]
    if away == "pulse":
        readings = of(found, "rate", "pulse")[2:]
        assert len(readings) > 15
        assert {(r["sure"], r["rate"], r["reason"]) for r in readings} == {
            (False, None, "no samples")
        }
    assert not of(found, "gap", other)

    wrist.chips[away].power_on()
    wrist.chips[away].connected = True
    found = wrist.run(25)
    assert len(of(found, "resumed", away)) == 1
    assert_works(away, found)
    assert_works(other, found)
    assert not of(found, "gap", other)
    assert wrist.host.summaries()[0]["restarts"] == 0


def test_a_pulse_sensor_that_comes_back_does_not_show_the_rate_from_before(clock):
    running = played_loop(RUN, clock, MemoryPort())
    stream(running, clock, 30_000)
    assert running.pulse.pipeline.sure
    faster = simulated.run(40, cadence_spm=150, bpm=(180, 180), rest_s=0)[0]
    running.sensor, running.pulse.sensor.read = PlayedSensor(faster, clock, "steps"), lambda _: 0
    light = PlayedSensor(faster, clock, "pulse")
    stream(running, clock, 12_000)
    running.pulse.sensor = light
    running.link.port.written.clear()
    readings = of_kinds(stream(running, clock, 27_000), SECOND + RATE)
    shown = [rate_cpm for _, _, rate_cpm, reason in readings if not reason]
    assert len(shown) >= 5
    assert shown == pytest.approx([18_000] * len(shown), abs=1000)


def test_an_analogue_sensor_sets_the_pace_and_is_cleaned_of_motion_too(clock):
    playback = Playback(RUN)
    playback(0.0)
    light = playback.source("pulse")
    adc = types.SimpleNamespace(read_u16=lambda: round(65535 * light(clock.now_ms / 1000)[0]))
    motion, analog = PlayedSensor(RUN, clock, "steps"), AnalogPulse(adc, 40, clock)
    running = WearableLoop(motion, analog, MemoryPort())
    assert running.sensor.poll_ms == 25
    stream(running, clock, 30_000, running.sensor.poll_ms)
    pulse = running.pulse.pipeline
    assert (pulse.sure, pulse.reading_cpm) == (True, pytest.approx(12_500, abs=600))
    assert running.total() == pytest.approx(80, abs=3)


def test_another_part_at_the_awaited_address_is_left_alone(monkeypatch):
    wrist = Wrist(monkeypatch, CALM, "pulse")
    stranger = wrist.chips["pulse"]
    stranger.chip_id, stranger.connected = 0x11, True
    wrist.run(7)
    assert isinstance(wrist.loop.pulse.sensor, awaited.AwaitedSensor)
    assert wrist.loop.pulse.silent and not any(stranger.registers)


@pytest.fixture
def clock(monkeypatch):
    return Clock().drive_loops(monkeypatch)


def stream(running, clock, duration_ms, pass_ms=120):
    for _ in range(duration_ms // pass_ms):
        clock.sleep_ms(pass_ms)
        running.step()
    return bytes(running.link.port.written)


def of_kinds(data, *kinds):
    return [message.record for message in Decoder().feed(data) if message.record[0] in kinds]


def test_the_steps_are_a_lone_pedometers_and_the_pace_of_passes_changes_nothing(clock):
    alone = stream(Loop(PlayedSensor(RUN, clock, "steps"), MemoryPort()), clock, 24_000)
    found = []
    for pass_ms in (20, 600):
        clock.now_ms = 0
        data = stream(played_loop(RUN, clock, MemoryPort()), clock, 24_000, pass_ms)
        assert of_kinds(data, BEAT) == of_kinds(alone, BEAT) != []
        found.append(of_kinds(data, SECOND + BEAT, SECOND + RATE))
    assert found[0] == found[1] != []


def test_a_backlog_of_motion_is_fed_before_the_light(clock):
    class Backlog(PlayedSensor):
        bursts = (32, 32, 5, 9)

        def read(self, rows):
            count, *self.bursts = self.bursts
            return count

    running = WearableLoop(Backlog(RUN, clock, "steps"), Backlog(RUN, clock, "pulse"), MemoryPort())
    fed = []
    running.pipeline.feed = lambda rows, count: fed.append(("steps", count)) or 0
    running.pulse.pipeline.feed = lambda rows, count: fed.append(("pulse", count))
    running.step()
    assert fed == [("steps", 32), ("steps", 32), ("steps", 5), ("pulse", 32)]


def test_sensors_in_the_wrong_order_are_refused(clock):
    with pytest.raises(ValueError, match="motion must be an accelerometer"):
        WearableLoop(PlayedSensor(RUN, clock, "pulse"), PlayedSensor(RUN, clock, "steps"))


def test_the_plotters_lines_carry_both_and_no_stale_pulse(clock, monkeypatch, capsys):
    running = played_loop(RUN, clock, plotter.NullPort())

    def sleep_ms(duration_ms):
        clock.sleep_ms(duration_ms)
        if clock.now_ms > 30_000:
            running.pulse.sensor.read = lambda rows: 0
        if clock.now_ms > 33_000:
            raise KeyboardInterrupt

    monkeypatch.setattr(plotter, "sleep_ms", sleep_ms)
    with pytest.raises(KeyboardInterrupt):
        plotter.plot_loop(running)
    lines = capsys.readouterr().out.split()
    shown = [tuple(map(int, re.fullmatch(r"cadence:(\d+),pulse:(\d+)", s).groups())) for s in lines]
    assert shown[0] == (0, 0)
    assert shown[245] == pytest.approx((160, 125), abs=6)
    assert shown[-1] == (pytest.approx(160, abs=5), 0)


# All that version 0.1.0 asks of a line. It skips a name that it does not know, and keeps count.
RELEASED_LINE = re.compile(rb"(\$([a-z]{1,16})((?: \d{1,9}){1,48}))\*([0-9A-F]{8}) *")
RELEASED_FIELDS = {
    "event": 5,
    "beat": 9,
    "lock": 2,
    "change": 2,
    "gap": 2,
    "summary": 4,
    "alarm": 2,
}
RELEASED_FIELDS |= {"start": 10, "hello": 10, "status": 7, "rows": 4}


@pytest.mark.parametrize("signal", ["steps", "pulse", "both"])
def test_the_last_release_reads_the_stream_and_takes_two_sensors_for_a_pedometer(clock, signal):
    port = MemoryPort()
    port.incoming += commands.IDENTIFY + commands.RECORD + b" " * 2560 + commands.STOP_RECORDING
    if signal == "both":
        running = played_loop(RUN, clock, port)
    else:
        running = Loop(PlayedSensor(CALM, clock, signal), port)
    known = {}
    for sequence, text in enumerate(stream(running, clock, 18_000).splitlines()):
        sealed, name, numbers, seal = RELEASED_LINE.fullmatch(text).groups()
        first, *fields = map(int, numbers.split())
        assert (first, int(seal, 16)) == (sequence, zlib.crc32(sealed))
        if name.decode() in RELEASED_FIELDS:
            assert len(fields) >= RELEASED_FIELDS[name.decode()]
            known[name.decode()] = fields
    assert known.keys() >= {"start", "hello", "status", "rows", "beat", "summary"}
    assert known["start"][:2] == known["hello"][:2] == [1, signal == "pulse"]
    assert known["beat"][4] == pytest.approx(12_500 if signal == "pulse" else 16_000, abs=600)
