"""Sensors by name, as people spell them, and the settings that their drivers take."""

import re
from dataclasses import asdict, dataclass
from typing import Any

from nextbeat_device.sensors.find import DRIVERS
from nextbeat_host.errors import InputError

I2C_DRIVERS = {driver.name: driver for driver in DRIVERS}
ANALOG = "analog"
CAMERA = "camera"

_SPELLINGS = {
    "mpu6050": r"mpu(6000|6050|6500|9250|9255)?|gy521|icm20689",
    "lsm6ds": r"lsm6(ds(3|33|3trc|o(32)?x?)?)?",
    "lis3dh": r"lis3dh",
    "max30102": r"max3010[25x]",
    ANALOG: r"adc|analog(ue)?(pulse)?|pulsesensor",
    CAMERA: r"(pi)?cam(era2?)?",
}


def plain_spelling(text: str) -> str:
    """`MPU-6050` as `mpu6050`."""
    return re.sub(r"[-_ .]", "", text.lower())


def sensor_name(text: str, *others: str) -> str:
    """The driver for `text`: an I2C sensor's, or one of `others`."""
    choices = (*I2C_DRIVERS, *others)
    for name in choices:
        if re.fullmatch(_SPELLINGS.get(name, name), plain_spelling(text)):
            return name
    raise InputError(f"{text!r} is not a sensor for this command: choose {', '.join(choices)}")


@dataclass(frozen=True)
class DriverOptions:
    """What the user chose; None leaves the driver's default."""

    rate_hz: int | None = None
    address: int | None = None
    led: str | None = None
    led_ma: int | None = None

    def __post_init__(self) -> None:
        if self.address is not None and not 0x08 <= self.address <= 0x77:
            raise InputError(f"an I2C address is from 0x08 to 0x77, not {self.address:#x}")
        if self.led_ma is not None and not 1 <= self.led_ma <= 51:
            raise InputError(f"--led-ma must be from 1 to 51, not {self.led_ma}")

    def arguments(self, sensor: str) -> dict[str, Any]:
        """Keywords for the constructor of `sensor`'s driver. Refuses what does not suit it."""
        chosen = {name: value for name, value in asdict(self).items() if value is not None}
        if sensor != "max30102" and chosen.keys() & {"led", "led_ma"}:
            raise InputError(f"--led and --led-ma are for the max30102, not {sensor}")
        if sensor in I2C_DRIVERS:
            rates = sorted(I2C_DRIVERS[sensor].RATES_HZ)
            if self.rate_hz not in (None, *rates):
                listed = ", ".join(map(str, rates))
                raise InputError(f"{sensor} samples at {listed} Hz, not {self.rate_hz}")
        elif "address" in chosen:
            raise InputError(f"{sensor} is not on I2C: leave out --address")
        elif sensor == CAMERA and chosen:
            raise InputError("the camera runs at 30 Hz: leave out --rate")
        elif not 20 <= chosen.get("rate_hz", 20) <= 200:
            raise InputError(f"{sensor} samples at 20 to 200 Hz, not {self.rate_hz}")
        return chosen
