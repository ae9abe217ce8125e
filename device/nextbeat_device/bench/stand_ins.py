"""What takes the place of the bus and the sensor, whose transfers are not measured."""

from array import array

_MPU6050_ID_REGISTER = 0x75
_MPU6050_FIFO_COUNT = 0x72
_MPU6050_FRAME_BYTES = 6


class StagedSensor:
    """Its burst is put into the loop's rows beforehand, so reading costs next to nothing."""

    poll_ms = faults = 0

    def __init__(self, signal: str, channels: int, counts_per_g: int, rate_hz: int) -> None:
        self.signal, self.channels = signal, channels
        self.counts_per_g, self.rate_hz = counts_per_g, rate_hz
        self.count = 0

    def read(self, rows: "array[int]") -> int:
        return self.count


class Mpu6050Bus:
    """Answers as an MPU-6050 that has `frames` waiting, with a clock that is moved by hand."""

    def __init__(self) -> None:
        self.frames = self.now_ms = 0

    def clock(self) -> int:
        return self.now_ms

    def readfrom_mem_into(self, address: int, register: int, buffer: bytearray) -> None:
        if register == _MPU6050_FIFO_COUNT:
            buffer[0] = 0
            buffer[1] = self.frames * _MPU6050_FRAME_BYTES
        elif register == _MPU6050_ID_REGISTER:
            buffer[0] = 0x68

    def writeto(self, address: int, buffer: bytes) -> None:
        pass
