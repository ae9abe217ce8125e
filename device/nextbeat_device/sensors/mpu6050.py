"""InvenSense MPU-6050, and the look-alikes that are sold under its name. Range: 4 g."""

from nextbeat._viper import const
from nextbeat_device.sensors.fifo import FifoSensor

_SMPLRT_DIV = const(0x19)
_CONFIG = const(0x1A)
_ACCEL_CONFIG = const(0x1C)
_ACCEL_CONFIG_2 = const(0x1D)
_FIFO_EN = const(0x23)
_USER_CTRL = const(0x6A)
_PWR_MGMT_1 = const(0x6B)
_FIFO_COUNT = const(0x72)


class MPU6050(FifoSensor):
    name = "mpu6050"
    counts_per_g = 8192
    ADDRESSES = b"\x68\x69"
    ID_REGISTER = 0x75
    IDS = b"\x68\x70\x71\x72\x73\x98"  # 6050, 6500, 9250, a common clone, 9255, ICM-20689
    RESET = b"\x6b\x80"
    RATES_HZ = (50, 25, 100)
    DATA_REGISTER = 0x74
    BYTE_ORDER = b"\x00\x01\x02\x03\x04\x05"

    def setup(self, chip_id: int) -> bytes:
        low_pass = 5 if self.rate_hz < 50 else 4  # 10 or 21 Hz
        # fmt: off
        return bytes((
            _PWR_MGMT_1, 0x01,  # awake, on the gyroscope's clock
            _USER_CTRL, 0x00,
            _CONFIG, low_pass,
            # The look-alikes give the accelerometer a filter of its own.
            _CONFIG if chip_id == 0x68 else _ACCEL_CONFIG_2, low_pass,
            _SMPLRT_DIV, 1000 // self.rate_hz - 1,
            _ACCEL_CONFIG, 0x08,  # 4 g
            _FIFO_EN, 0x08,  # the accelerometer alone
            _USER_CTRL, 0x04,  # empty the FIFO, which must be off for this
            _USER_CTRL, 0x40,  # FIFO on
        ))
        # fmt: on

    def level(self) -> int:
        high, low = self.status(_FIFO_COUNT)
        size = high << 8 | low
        # A full FIFO, of 512 or 1024 bytes by chip, drops bytes and not whole frames.
        return -1 if size == 512 or size > 1008 else size // 6
