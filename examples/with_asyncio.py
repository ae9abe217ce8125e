"""Counting steps beside other asyncio tasks. `nextbeat monitor` works on this program too.

Any supported accelerometer on GP4 (SDA) and GP5 (SCL) of a Pico. The sensor's FIFO covers for a
task that blocks for half a second.
"""

import asyncio

from machine import I2C, Pin

from nextbeat_device.loop import Loop
from nextbeat_device.sensors.find import find_sensor


async def sample(loop: Loop, stepped: asyncio.Event) -> None:
    while True:
        if loop.step():
            stepped.set()
        await asyncio.sleep(loop.sensor.poll_ms / 1000)


async def cheer(loop: Loop, stepped: asyncio.Event) -> None:
    goal = 10
    while True:
        await stepped.wait()
        stepped.clear()
        if loop.pipeline.count >= goal:
            print("Passed", goal, "steps")
            goal *= 2


async def main() -> None:
    loop, stepped = Loop(find_sensor(I2C(0, sda=Pin(4), scl=Pin(5)))), asyncio.Event()
    await asyncio.gather(sample(loop, stepped), cheer(loop, stepped))


asyncio.run(main())
