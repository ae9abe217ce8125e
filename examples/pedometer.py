"""A pedometer in ten lines: an MPU-6050 on GP4 (SDA) and GP5 (SCL) of a Pico."""

import time
from array import array

from machine import I2C, Pin

from nextbeat import Pedometer
from nextbeat_device.sensors.mpu6050 import MPU6050

sensor = MPU6050(I2C(0, sda=Pin(4), scl=Pin(5)))
steps, rows = Pedometer(counts_per_g=sensor.counts_per_g), array("i", [0] * 128)
while True:
    if steps.feed(rows, sensor.read(rows)):
        print(steps.count, "steps,", steps.rate_cpm // 100, "a minute")
    time.sleep_ms(sensor.poll_ms)
