import pytest

from nextbeat_device.sensors.find import find_sensor
from nextbeat_device.sensors.lsm6ds import LSM6DS
from nextbeat_device.sensors.mpu6050 import MPU6050
from nextbeat_host.emulator import chips
from support.i2c_bench import Bench, swing


@pytest.mark.parametrize("chip_id", [0x68, 0x70, 0x72, 0x98])
def test_look_alikes_of_the_mpu6050_work(chip_id):
    bench = Bench(chips.Mpu6050(swing, chip_id=chip_id))
    assert len(bench.poll(MPU6050(bench, clock=bench.ticks_ms), 2)) > 90


@pytest.mark.parametrize("chip_id", [0x00, 0xFF])
def test_a_dead_bus_is_told_from_another_part(chip_id):
    with pytest.raises(OSError, match=f"has id 0x{chip_id:02x}, .* check its power"):
        MPU6050(Bench(chips.Mpu6050(swing, chip_id=chip_id)))


def test_an_unknown_variant_is_named_with_the_ids_expected_and_left_alone():
    chip = chips.Lsm6dsox(swing, chip_id=0x70)
    chip.registers[0x10] = 0x55
    with pytest.raises(OSError, match=r"0x6a has id 0x70, but lsm6ds expects 0x69, 0x6a, 0x6c"):
        LSM6DS(Bench(chip))
    assert chip.registers[0x10] == 0x55


def test_an_empty_bus_lists_the_addresses_tried():
    with pytest.raises(OSError, match="no sensor answers at 0x18, 0x19, 0x57, 0x68, 0x69, 0x6a"):
        find_sensor(Bench())


@pytest.mark.parametrize(
    ("model", "address", "name"),
    [
        (chips.Mpu6050, 0x69, "mpu6050"),
        (chips.Lsm6ds3, 0x6B, "lsm6ds"),
        (chips.Lsm6dsox, 0x6A, "lsm6ds"),
        (chips.Lis3dh, 0x19, "lis3dh"),
        (chips.Max30102, 0x57, "max30102"),
    ],
)
def test_each_chip_is_found_beside_a_stranger(model, address, name):
    chip = model(swing)
    chip.address = address
    real_time_clock = chips.Mpu6050(swing, chip_id=0x00)  # these live at 0x68 too
    assert find_sensor(Bench(real_time_clock, chip)).name == name


@pytest.mark.parametrize("refused", [{1}, {1, 2}, {2}])
def test_errors_just_after_power_on_are_ridden_out(refused):
    chip = chips.Mpu6050(swing)
    chip.refuse = refused
    bench = Bench(chip)
    assert len(bench.poll(MPU6050(bench, clock=bench.ticks_ms), 2)) > 90
