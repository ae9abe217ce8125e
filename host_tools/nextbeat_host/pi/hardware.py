"""Open a Pi's sensor and its output, or say what is missing and how to get it."""

import contextlib
import importlib
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from nextbeat_device.sensors.awaited import AwaitedSensor
from nextbeat_host.errors import UnavailableError, require
from nextbeat_host.link import StreamPort, open_port
from nextbeat_host.sensors import CAMERA, I2C_DRIVERS, DriverOptions, sensors_on

_PI_5_DEBUG_UART = "/ttyAMA10"


@contextlib.contextmanager
def open_sensors(
    names: Sequence[str], bus: int, options: DriverOptions, warn: Callable[[str], None]
) -> Iterator[list[Any]]:
    """The named sensors, or with no names those on /dev/i2c-`bus`.

    Of two, one that does not answer is warned of, and taken up once it does.
    """
    if names:
        options.arguments(names)
    if sys.platform != "linux":
        raise UnavailableError("run needs Linux, as on a Raspberry Pi: for a board, use deploy")
    with contextlib.ExitStack() as stack:
        is_on_i2c = list(names) != [CAMERA]
        i2c: Any = stack.enter_context(contextlib.closing(_open_bus(bus))) if is_on_i2c else None
        try:
            names = names or sensors_on(i2c, options.address)
        except OSError as error:
            raise UnavailableError(f"{error} (/dev/i2c-{bus})") from None
        sensors, troubles = [], []
        for name, keywords in options.arguments(names).items():
            if name == CAMERA:
                camera = stack.enter_context(contextlib.closing(_open_camera()))
                sensors.append(_start_camera(camera, warn))
                continue
            try:
                sensors.append(I2C_DRIVERS[name](i2c, **keywords))
            except OSError as error:
                troubles.append(f"{error} (/dev/i2c-{bus})")
                sensors.append(AwaitedSensor(I2C_DRIVERS[name], i2c, keywords))
        if len(troubles) == len(sensors):
            raise UnavailableError("; and ".join(troubles))
        for trouble in troubles:
            warn(f"{trouble}; going on with the other sensor meanwhile")
        yield sensors


@contextlib.contextmanager
def open_stream(port: str | None, warn: Callable[[str], None]) -> Iterator[StreamPort]:
    """A serial port, which also takes a host's commands; or with None, standard output."""
    if port is None:
        yield StreamPort(sys.stdout.fileno())
        return
    if os.path.basename(port) == "serial0" and os.path.realpath(port).endswith(_PI_5_DEBUG_UART):
        warn(
            f"on a Pi 5, {port} is the debug connector: for the header's pins, add "
            "dtparam=uart0=on to /boot/firmware/config.txt and give --port /dev/ttyAMA0"
        )
    with open_port(port) as serial:
        yield StreamPort(serial.fileno(), serial.fileno())


def _open_bus(bus: int) -> Any:
    require("smbus2", "pi")
    from nextbeat_device.pi.i2c import LinuxI2C

    try:
        return LinuxI2C(bus)
    except PermissionError:
        cure = "run sudo usermod -aG i2c $USER, then log in again"
        raise UnavailableError(f"no permission to open /dev/i2c-{bus}: {cure}") from None
    except OSError as error:
        cure = "turn I2C on with sudo raspi-config nonint do_i2c 0, or give another --bus"
        raise UnavailableError(f"cannot open /dev/i2c-{bus} ({error.strerror}): {cure}") from None


def _open_camera() -> Any:
    try:
        picamera2 = importlib.import_module("picamera2")
    except ImportError:
        raise UnavailableError(
            "the camera needs picamera2: run sudo apt install python3-picamera2, "
            "and make the virtual environment with --system-site-packages"
        ) from None
    try:
        return picamera2.Picamera2()
    except (IndexError, RuntimeError) as error:
        raise _camera_error(error) from None


def _start_camera(camera: Any, warn: Callable[[str], None]) -> Any:
    from nextbeat_device.pi.camera import FingerCamera

    try:
        return FingerCamera(camera, warn)
    except RuntimeError as error:
        raise _camera_error(error) from None


def _camera_error(error: Exception) -> UnavailableError:
    return UnavailableError(
        f"cannot start the camera ({error}): close any program that uses it, "
        "and check its cable with rpicam-hello --list-cameras"
    )
