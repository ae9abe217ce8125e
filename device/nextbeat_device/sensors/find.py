"""Any supported I2C sensor, found by its id. This loads every driver: name yours to save RAM."""

from nextbeat._viper import const
from nextbeat_device.sensors.fifo import identify
from nextbeat_device.sensors.lis3dh import LIS3DH
from nextbeat_device.sensors.lsm6ds import LSM6DS
from nextbeat_device.sensors.max30102 import MAX30102
from nextbeat_device.sensors.mpu6050 import MPU6050

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from nextbeat_device.sensors.bus import Bus
    from nextbeat_device.sensors.fifo import FifoSensor

DRIVERS = (MPU6050, LSM6DS, LIS3DH, MAX30102)


def find_sensor(i2c: "Bus") -> "FifoSensor":
    """The first sensor on the bus, at its default settings. Raises OSError if there is none."""
    driver, address, _ = identify(i2c, DRIVERS)
    return driver(i2c, address=address)
