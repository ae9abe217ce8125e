"""Sensors by name, as people spell them, and the settings that their drivers take."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from nextbeat_device.sensors.fifo import identify
from nextbeat_device.sensors.find import DRIVERS
from nextbeat_host.errors import InputError

I2C_DRIVERS = {driver.name: driver for driver in DRIVERS}
ANALOG = "analog"
CAMERA = "camera"
SENSED = ("steps", "pulse")  # the signals of two sensors, in their order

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


def sensor_names(text: str | None, *others: str) -> tuple[str, ...]:
    """The drivers for `--sensor`: none, one, or an accelerometer's and then a pulse sensor's."""
    names = [] if text is None else [sensor_name(part, *others) for part in text.split(",")]
    if len({signal_of(name) for name in names}) < len(names):
        raise InputError(
            f"two sensors are an accelerometer and a pulse sensor, as in mpu6050,max30102: "
            f"not {text!r}"
        )
    return tuple(sorted(names, key=lambda name: SENSED.index(signal_of(name))))


def signal_of(*sensors: str) -> str:
    """What a board with these sensors measures."""
    if len(sensors) > 1:
        return "both"
    return I2C_DRIVERS[sensors[0]].signal if sensors[0] in I2C_DRIVERS else "pulse"


def sensors_on(bus: Any, address: int | None = None) -> tuple[str, ...]:
    """The first accelerometer and the first pulse sensor that answer. OSError if neither does.

    `address` is the accelerometer's, or a lone sensor's.
    """
    first = identify(bus, DRIVERS, address or 0)[0]
    if first.signal == "pulse":  # the accelerometers are asked first
        return (first.name,)
    try:
        return first.name, identify(bus, [it for it in DRIVERS if it.signal == "pulse"])[0].name
    except OSError:
        return (first.name,)


@dataclass(frozen=True)
class DriverOptions:
    """What the user chose; None leaves the driver's default.

    Of two sensors, `rate_hz` and `address` are the accelerometer's.
    """

    rate_hz: int | None = None
    address: int | None = None
    led: str | None = None
    led_ma: int | None = None
    pulse_rate_hz: int | None = None

    def __post_init__(self) -> None:
        if self.address is not None and not 0x08 <= self.address <= 0x77:
            raise InputError(f"an I2C address is from 0x08 to 0x77, not {self.address:#x}")
        if self.led_ma is not None and not 1 <= self.led_ma <= 51:
            raise InputError(f"--led-ma must be from 1 to 51, not {self.led_ma}")

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Mapping[str, Any]]) -> "DriverOptions":
        """The options that give these `arguments`."""
        first, *second = (cls(**keywords) for keywords in arguments.values())
        for light in second:
            return replace(first, led=light.led, led_ma=light.led_ma, pulse_rate_hz=light.rate_hz)
        return first

    def arguments(self, sensors: Sequence[str]) -> dict[str, dict[str, Any]]:
        """Keywords for each driver's constructor. Refuses what does not suit a sensor."""
        if len(sensors) == 1:
            return {sensors[0]: self._keywords(sensors[0])}
        motion, light = sensors
        return {
            motion: DriverOptions(self.rate_hz, self.address)._keywords(motion),
            light: DriverOptions(self.pulse_rate_hz, None, self.led, self.led_ma)._keywords(light),
        }

    def _keywords(self, sensor: str) -> dict[str, Any]:
        chosen = {name: value for name, value in asdict(self).items() if value is not None}
        if self.pulse_rate_hz is not None:
            raise InputError(f"--pulse-rate is for the second of two sensors: give {sensor} --rate")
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
            raise InputError("the camera runs at 30 Hz: leave out its rate")
        elif not 20 <= chosen.get("rate_hz", 20) <= 200:
            raise InputError(f"{sensor} samples at 20 to 200 Hz, not {self.rate_hz}")
        return chosen
