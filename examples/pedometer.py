"""A pedometer in ten lines: an MPU-6050 on GP4 (SDA) and GP5 (SCL) of a Pico."""

import time
from array import array

from machine import I2C, Pin

from nextbeat import Pedometer
from nextbeat_device.sensors.mpu6050 import MPU6050

sensor, steps, rows = MPU6050(I2C(0, sda=Pin(4), scl=Pin(5))), Pedometer(), array("i", [0] * 128)
while True:
    if steps.feed(rows, sensor.read(rows)):
        print(steps.count, "steps,", steps.rate_cpm // 100, "a minute")
    time.sleep_ms(sensor.poll_ms)
