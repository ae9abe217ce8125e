"""An LED that flashes when the next heartbeat is due, not when the last one was detected.

A MAX30102 on GP4 (SDA) and GP5 (SCL) of a Pico, and an LED with its resistor on GP15.
"""

import time

from machine import I2C, Pin

from nextbeat.records import WRAP
from nextbeat_device.loop import Loop
from nextbeat_device.sensors.max30102 import MAX30102

FLASH_MS = 60
TICK_MS = 10

led = Pin(15, Pin.OUT)
loop = Loop(MAX30102(I2C(0, sda=Pin(4), scl=Pin(5))))
while True:
    loop.step()
    pulse = loop.pipeline
    for _ in range(loop.sensor.poll_ms // TICK_MS):
        # A sensor's times are ticks_ms() wrapped at WRAP, so a beat yet to come is very late.
        late_ms = (time.ticks_ms() - pulse.next_ms) % WRAP
        led.value(pulse.locked and late_ms < FLASH_MS)
        time.sleep_ms(TICK_MS)
