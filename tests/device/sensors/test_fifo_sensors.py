"""Every I2C driver against its simulated chip. The oracle is the chip's own log of what it took."""

import numpy as np
import pytest

from nextbeat_device.sensors.lis3dh import LIS3DH
from nextbeat_device.sensors.lsm6ds import LSM6DS
from nextbeat_device.sensors.max30102 import MAX30102
from nextbeat_device.sensors.mpu6050 import MPU6050
from nextbeat_host.emulator import chips
from nextbeat_host.emulator.sensing import Playback
from nextbeat_host.traces import simulated
from support.i2c_bench import WRAP, Bench, swing

PAIRS = {
    "mpu6050": (MPU6050, chips.Mpu6050, None),
    "mpu6500": (MPU6050, chips.Mpu6050, 0x70),
    "lsm6ds3": (LSM6DS, chips.Lsm6ds3, None),
    "lsm6ds3tr-c": (LSM6DS, chips.Lsm6ds3, 0x6A),
    "lsm6dsox": (LSM6DS, chips.Lsm6dsox, None),
    "lis3dh": (LIS3DH, chips.Lis3dh, None),
    "max30102": (MAX30102, chips.Max30102, None),
}
every_pair = pytest.mark.parametrize("pair", PAIRS)


class Rig:
    def __init__(self, pair, speed=1.0, start_ms=0, **settings):
        driver, model, chip_id = PAIRS[pair]
        self.taken_s = []
        self.chip = model(self._sense, speed=speed, chip_id=chip_id)
        self.bench = Bench(self.chip, start_ms=start_ms)
        self.sensor = driver(self.bench, clock=self.bench.ticks_ms, **settings)

    def _sense(self, t_s):
        self.taken_s.append(t_s)
        return swing(t_s)

    def poll(self, seconds):
        return self.bench.poll(self.sensor, seconds)

    def time_errors_ms(self, rows):
        """Checks that `rows` are the chip's last samples in order, then compares their times."""
        taken_s = np.array(self.taken_s[-len(rows) :])
        sensed = np.array([swing(t_s) for t_s in taken_s])
        if self.sensor.counts_per_g:
            assert rows[:, 1:] / self.sensor.counts_per_g == pytest.approx(sensed, abs=0.003)
        else:
            assert rows[:, 1] / (1 << 18) == pytest.approx(sensed[:, 0], abs=1e-4)
            assert not rows[:, 2:].any()
        return rows[:, 0] - 1000 * taken_s

    def assert_recovers(self):
        """Returns the longest jump in time over the next seconds."""
        rows = np.concatenate([self.poll(1), settled := self.poll(3)])
        assert len(settled) >= 2.8 * self.sensor.rate_hz
        assert np.abs(self.time_errors_ms(settled)).max() < 25
        assert (np.diff(rows[:, 0]) > 0).all()
        return rows


@every_pair
@pytest.mark.parametrize("which", range(3))
def test_every_rate_delivers_every_sample(pair, which):
    rate_hz = PAIRS[pair][0].RATES_HZ[which]
    rig = Rig(pair, rate_hz=rate_hz)
    rows = rig.poll(10)
    assert len(rows) == len(rig.taken_s) - 1 == pytest.approx(10 * rate_hz, rel=0.03)
    assert np.abs(rig.time_errors_ms(rows)).max() < 1000 / rate_hz
    assert rig.sensor.faults == 0


@every_pair
@pytest.mark.parametrize("speed", [0.9, 0.97, 1.003, 1.05, 1.1])
def test_time_follows_the_boards_clock_and_not_the_chips(pair, speed):
    rig = Rig(pair, speed)
    assert np.abs(rig.time_errors_ms(rig.poll(20))).max() < 60
    errors_ms = rig.time_errors_ms(rig.poll(40))
    assert np.abs(errors_ms).max() < 8
    assert np.abs(errors_ms[25:] - errors_ms[:-25]).max() < 2.5, "a step's length is distorted"
    assert rig.sensor.faults == 0


def test_time_follows_an_oscillator_that_warms_up():
    rig = Rig("lis3dh")
    rig.poll(30)
    for _ in range(120):
        rig.chip.speed += 0.01 / 120
        assert np.abs(rig.time_errors_ms(rig.poll(1))).max() < 15
    assert rig.sensor.faults == 0


@pytest.mark.parametrize("start_ms", [WRAP - 3000, 2 * WRAP - 3000])
def test_the_wrap_of_the_clock_changes_nothing(start_ms):
    assert np.array_equal(Rig("mpu6050", 1.02, start_ms).poll(8), Rig("mpu6050", 1.02).poll(8))


@every_pair
def test_a_stall_of_half_a_second_loses_nothing(pair):
    rig = Rig(pair)
    before = rig.poll(5)
    rig.bench.now_ms += 500
    rows = np.concatenate([before, rig.poll(2)])
    assert np.abs(rig.time_errors_ms(rows)).max() < 20
    assert rig.sensor.faults == 0


def test_a_backlog_longer_than_the_rows_is_read_in_turns():
    rig = Rig("lsm6ds3")
    before = rig.poll(5)
    rig.bench.now_ms += 20_000
    assert np.abs(rig.time_errors_ms(np.concatenate([before, rig.poll(10)]))).max() < 120
    assert rig.sensor.faults == 0


@every_pair
def test_an_overflow_is_a_jump_in_time_and_a_fault(pair):
    rig = Rig(pair)
    last_ms = rig.poll(3)[-1, 0]
    rig.bench.now_ms += 30_000
    assert rig.assert_recovers()[0, 0] - last_ms == pytest.approx(30_150, abs=150)
    assert rig.sensor.faults == 1


@every_pair
def test_a_chip_that_resets_is_set_up_again(pair):
    rig = Rig(pair)
    last_ms = rig.poll(3)[-1, 0]
    rig.chip.power_on()
    assert 250 < rig.assert_recovers()[0, 0] - last_ms < 500
    assert rig.sensor.faults == 1


@every_pair
def test_a_chip_can_be_unplugged_and_plugged_in_again(pair):
    rig = Rig(pair)
    rig.poll(3)
    rig.chip.connected = False
    assert len(rig.poll(5)) == 0
    rig.chip.connected = True
    rig.chip.power_on()
    rig.assert_recovers()
    assert rig.sensor.faults > 30


@every_pair
def test_any_one_transfer_may_fail(pair):
    for number in range(1, 25):
        rig = Rig(pair)
        rig.chip.refuse = {rig.chip.transfers + number}
        rig.poll(2)
        rig.assert_recovers()
        assert rig.sensor.faults == 1


@every_pair
@pytest.mark.parametrize("cut_after", [4, 5, 9])
def test_a_burst_that_breaks_off_never_swaps_the_axes(pair, cut_after):
    rig = Rig(pair)
    rig.poll(2)
    rig.bench.cut_after = cut_after
    assert len(rig.poll(0.1)) == 0
    assert np.abs(rig.time_errors_ms(rig.poll(2))).max() < 25
    assert rig.sensor.faults == 1


def test_a_frame_that_is_half_written_waits_in_the_fifo():
    rig = Rig("mpu6050")
    before = rig.poll(2)
    rig.bench.readfrom_mem_into(0x68, 0x72, bytearray(2))  # brings the chip up to date
    unwritten = rig.chip.fifo[-4:]
    del rig.chip.fifo[-4:]
    during = rig.poll(0.1)
    assert len(during) and len(rig.chip.fifo) == 2
    rig.chip.fifo += unwritten
    rig.time_errors_ms(np.concatenate([before, during, rig.poll(1)]))
    assert rig.sensor.faults == 0


def test_an_lsm6ds3_that_is_out_of_step_is_restarted():
    rig = Rig("lsm6ds3")
    rig.poll(2)
    rig.bench.readfrom_mem_into(0x6A, 0x3E, bytearray(2))
    rig.time_errors_ms(rig.poll(2))
    assert rig.sensor.faults == 1


def leaps(t_s):
    """A run, weightless for half of each step, then rest."""
    return (0, 0, max(0, np.pi * np.sin(2 * np.pi * 2.8 * t_s)) if t_s < 4 else 1)


@pytest.mark.parametrize("model", [chips.Lsm6dsox, chips.Lsm6dso32])
@pytest.mark.parametrize(
    ("motion", "known_s"),
    [(lambda t_s: (0.6, 0, -0.8), 1.5), (Playback(simulated.walk()[0]), 1.5), (leaps, 6)],
)
def test_the_lsm6dso32_is_told_by_gravity_and_gives_the_same_scale(model, motion, known_s):
    sensed = []
    bench = Bench(model(lambda t_s: sensed.append(motion(t_s)) or sensed[-1]))
    sensor = LSM6DS(bench, clock=bench.ticks_ms)
    rows = np.concatenate([bench.poll(sensor, known_s), later := bench.poll(sensor, 5)])
    assert later[:, 1:] / 8197 == pytest.approx(np.array(sensed[-len(later) :]), abs=0.003)
    assert sensor.faults == 0 and np.diff(rows[:, 0]).max() < 200, "that would be a gap"


@pytest.mark.parametrize("speed", [13 / 50, 2.5])
def test_a_chip_at_the_wrong_rate_is_noticed_and_does_not_shift_time(speed):
    rig = Rig("max30102", speed)
    rows = rig.poll(30)
    assert rig.sensor.faults > 0
    assert (np.diff(rows[:, 0]) >= 0).all()
    assert rows[-1, 0] == pytest.approx(30_000, abs=500)


@pytest.mark.parametrize("rate_hz", [1600, 400, 60, -50, 50.0, "50"])
def test_an_unsupported_rate_is_refused(rate_hz):
    with pytest.raises(ValueError, match=r"rate_hz must be one of \[25, 50, 100\]"):
        Rig("max30102", rate_hz=rate_hz)


def test_the_max30102s_led_and_current_can_be_chosen():
    infrared = Rig("max30102").poll(1)[:, 1]
    assert Rig("max30102", led="red").poll(1)[:, 1] == pytest.approx(infrared / 2, abs=1)
    assert Rig("max30102", led_ma=1).poll(1)[:, 1] == pytest.approx(infrared / 7, abs=1)
    for field, value in (("led", "green"), ("led_ma", 52)):
        with pytest.raises(ValueError, match=f"{field} must be"):
            Rig("max30102", **{field: value})
