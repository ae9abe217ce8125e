"""A step count that outlasts a reset or a change of battery.

An MPU-6050 on GP4 (SDA) and GP5 (SCL) of a Pico. Flash wears, so the count is stored only at every
hundredth step. Delete steps.txt to start from 0.
"""

import os
import time

from machine import I2C, Pin

from nextbeat_device.loop import Loop
from nextbeat_device.sensors.mpu6050 import MPU6050

EVERY_STEPS = 100


def restore() -> int:
    try:
        with open("steps.txt") as file:
            return int(file.read())
    except (OSError, ValueError):
        return 0


def store(count: int) -> None:
    with open("steps.new", "w") as file:
        file.write(str(count))
    os.rename("steps.new", "steps.txt")  # so that a power cut leaves the old count or the new


stored = restore()
loop = Loop(MPU6050(I2C(0, sda=Pin(4), scl=Pin(5))), count=stored)
while True:
    if loop.step() and loop.total() // EVERY_STEPS != stored // EVERY_STEPS:
        stored = loop.total()
        store(stored)
    time.sleep_ms(loop.sensor.poll_ms)
