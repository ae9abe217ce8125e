"""Sensors simulated register by register. They share no code with the drivers."""

from nextbeat_host.emulator.chips.chip import Chip, Source
from nextbeat_host.emulator.chips.lis3dh import Lis3dh
from nextbeat_host.emulator.chips.lsm6ds import Lsm6ds3, Lsm6dso32, Lsm6dsox
from nextbeat_host.emulator.chips.max30102 import Max30102
from nextbeat_host.emulator.chips.mpu6050 import Mpu6050

__all__ = ["Chip", "Lis3dh", "Lsm6ds3", "Lsm6dso32", "Lsm6dsox", "Max30102", "Mpu6050", "Source"]
