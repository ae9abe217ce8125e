"""Find a board's serial port and open and close it without resetting the board."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator

import serial
from serial.tools import list_ports

from nextbeat_host.errors import BoardLostError, UnavailableError

BAUD = 115_200
READ_TIMEOUT_S = 0.05
WRITE_TIMEOUT_S = 10.0

_ESPRESSIF = 0x303A
# Makers of boards, and of the USB-to-serial bridges that boards carry.
_BOARD_VENDORS = {0x2E8A, 0xF055, _ESPRESSIF, 0x239A, 0x2341, 0x1209, 0x10C4, 0x1A86, 0x0403}
_BUSY = {errno.EBUSY, errno.EAGAIN, errno.EWOULDBLOCK}
_CLOSE_THE_OTHER = "close the program that has it open (Thonny, mpremote, another nextbeat)"


class _Port(serial.Serial):
    def close(self) -> None:
        # Windows would drop DTR before RTS, which resets an ESP32.
        if sys.platform == "win32" and self.is_open:
            with contextlib.suppress(OSError):
                self.rts = False
                self.dtr = False
        super().close()


def find_port(name: str | None = None) -> str:
    """`name` if it is given, and otherwise the port of the one board that is plugged in."""
    if name is not None:
        return name
    usb = [port for port in list_ports.comports() if port.vid is not None]
    likely = sorted(port.device for port in usb if port.vid in _BOARD_VENDORS)
    found = likely or sorted(port.device for port in usb)
    if not found:
        raise UnavailableError(
            "no board found: plug one in with a cable that carries data, give --port, "
            "or start an emulated one with nextbeat emulate"
        )
    if len(found) > 1:
        raise UnavailableError(f"several boards found ({', '.join(found)}): choose one with --port")
    return found[0]


def open_port(name: str) -> serial.Serial:
    """Open a port for this program alone. A read waits a twentieth of a second at most."""
    port = _Port(
        baudrate=BAUD, timeout=READ_TIMEOUT_S, write_timeout=WRITE_TIMEOUT_S, exclusive=True
    )
    port.port = name
    # An ESP32 resets if RTS is raised while DTR is not. Only POSIX raises both at once.
    if sys.platform == "win32":
        port.dtr = port.rts = False
    try:
        port.open()
    except (OSError, ValueError) as error:
        raise UnavailableError(_explain(name, error)) from None
    if sys.platform == "win32":
        port.dtr = port.rts = True
    return port


def read_some(port: serial.Serial) -> bytes:
    """What has arrived, after a short wait if nothing has."""
    with _losing(port):
        data = port.read(1)
        return data + port.read(port.in_waiting) if data else data


def write(port: serial.Serial, data: bytes) -> None:
    """Send all of `data`."""
    with _losing(port):
        port.write(data)


@contextlib.contextmanager
def _losing(port: serial.Serial) -> Iterator[None]:
    try:
        yield
    except OSError:
        raise BoardLostError(f"lost the board on {port.port}: check its cable and power") from None


def _explain(name: str, error: Exception) -> str:
    # On Windows pyserial gives no number, and a port in use is "access denied".
    number, text = getattr(error, "errno", None), str(error)
    if number in _BUSY or "PermissionError" in text:
        return f"port {name} is busy: {_CLOSE_THE_OTHER}"
    if number in (errno.EACCES, errno.EPERM):
        return (
            f"no permission to open {name}: run sudo usermod -aG {_group_of(name)} $USER, "
            "then log in again"
        )
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        present = ", ".join(sorted(port.device for port in list_ports.comports() if port.vid))
        cure = f"choose from {present}" if present else "plug the board in, or check the name"
        return f"port {name} does not exist: {cure}"
    return f"{name} is not a serial port that can be opened: give one such as /dev/ttyACM0 or COM3"


def _group_of(name: str) -> str:
    """The group that may use the port: it differs among Linux distributions."""
    if sys.platform != "win32":
        import grp

        with contextlib.suppress(OSError, KeyError):
            if group := os.stat(name).st_gid:
                return grp.getgrgid(group).gr_name
    return "dialout"
