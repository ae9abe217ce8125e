"""/dev/i2c-N with the interface of MicroPython's `machine.I2C`."""

from typing import Any

from smbus2 import SMBus, i2c_msg


class LinuxI2C:
    """Plain I2C transfers with a repeated start: SMBus block reads would stop at 32 bytes."""

    def __init__(self, bus: int = 1) -> None:
        self._bus = SMBus(bus)

    def readfrom_mem_into(self, address: int, register: int, buffer: Any) -> None:
        answer = i2c_msg.read(address, len(buffer))
        self._bus.i2c_rdwr(i2c_msg.write(address, [register]), answer)
        buffer[:] = bytes(answer)

    def writeto(self, address: int, buffer: Any) -> None:
        self._bus.i2c_rdwr(i2c_msg.write(address, bytes(buffer)))

    def close(self) -> None:
        self._bus.close()
