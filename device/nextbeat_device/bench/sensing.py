"""Times what comes before a sample: a driver's read, or the reduction of a frame."""

from array import array

from nextbeat.frame import frame_means
from nextbeat_device.bench.stand_ins import Mpu6050Bus
from nextbeat_device.bench.stopwatch import MASK, ticks_us
from nextbeat_device.sensors.mpu6050 import MPU6050

_BURST_BYTES = 32 * 16


def time_driver(polls: int) -> "tuple[int, int]":
    """The time that the MPU-6050's driver takes for `polls` reads, and the ms that they cover."""
    bus, rows = Mpu6050Bus(), array("i", bytearray(_BURST_BYTES))
    sensor = MPU6050(bus, clock=bus.clock)
    bus.frames = sensor.poll_ms * sensor.rate_hz // 1000
    for _ in range(2):  # the first two reads start the chip
        sensor.read(rows)
        bus.now_ms += sensor.poll_ms
    samples, start_us = 0, ticks_us()
    for _ in range(polls):
        samples += sensor.read(rows)
        bus.now_ms += sensor.poll_ms
    return (ticks_us() - start_us) & MASK, samples * 1000 // sensor.rate_hz


def time_frame(pixel_format: int, frame_bytes: int, repeats: int) -> int:
    """The time of reducing a frame to its mean colour, `repeats` times."""
    frame, means = bytearray(frame_bytes), array("i", (0, 0, 0))
    start_us = ticks_us()
    for _ in range(repeats):
        frame_means(frame, pixel_format, means)
    return (ticks_us() - start_us) & MASK
