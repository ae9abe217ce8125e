"""Steps and pulse: an MPU-6050 and a MAX30102, both on GP4 (SDA) and GP5 (SCL) of a Pico."""

import time
from array import array

from machine import I2C, Pin

from nextbeat import Wearable
from nextbeat_device.sensors.max30102 import MAX30102
from nextbeat_device.sensors.mpu6050 import MPU6050

i2c, wrist, rows = I2C(0, sda=Pin(4), scl=Pin(5)), Wearable(), array("i", [0] * 128)
motion, light = MPU6050(i2c), MAX30102(i2c)
while True:
    time.sleep_ms(250)
    wrist.steps.feed(rows, motion.read(rows))
    wrist.pulse.feed(rows, samples := light.read(rows))
    why_not = wrist.pulse.reason if samples else "no samples"
    print(wrist.steps.count, "steps, pulse", why_not or wrist.pulse.reading_cpm // 100)
