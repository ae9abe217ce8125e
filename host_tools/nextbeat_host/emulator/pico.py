"""The emulated RP2040, run in the caller's thread and in simulated time."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nextbeat_host import firmware
from nextbeat_host.emulator.image import firmware_image
from nextbeat_host.errors import BoardLostError, NextbeatError, require

_XIP_BASE = 0x1000_0000
_SPARE_FLASH = 0x80_0000  # the emulated chip has 16 MB, of which a Pico's firmware uses two
_I2C_TX_EMPTY = 1 << 4
_SLICE_S = 0.002
_BOOT_TIMEOUT_S = 5.0

# Runs on the board: copies files from spare flash into the filesystem.
_UNPACK = """
def unpack(files):
    import os, uctypes
    for name, address, size in files:
        for end in range(1, len(name)):
            if name[end] == "/":
                try:
                    os.mkdir(name[:end])
                except OSError:
                    pass
        with open(name, "wb") as file:
            file.write(uctypes.bytearray_at(address, size))
unpack(%r)
"""


class ScriptError(NextbeatError):
    """A script raised an exception on the emulated Pico."""


def answer_i2c(controller: Any, acknowledged: bool) -> None:
    """Answer an address on one of rp2040py's I2C controllers.

    A refusal flushes the transmit queue. rp2040py does not flag it as empty, as the chip does, and
    the firmware would wait for that until its timeout.
    """
    controller.complete_connect(acknowledged)
    if not acknowledged:
        controller.int_raw |= _I2C_TX_EMPTY


class Pico:
    """A Pico that has booted from blank flash to MicroPython's prompt.

    Its time passes only inside `run_for`, `run_until` and `execute`. What it has sent over USB
    collects in `output`. `mcu` is rp2040py's RP2040, for wiring things to it.
    """

    def __init__(self, image: Path | None = None) -> None:
        boards = require("rp2040py.boards", "emulator")
        board = dataclasses.replace(boards.BOARDS["pico"], image=firmware_image(image))
        self._device = require("rp2040py.device.base_device", "emulator").BaseDevice(board=board)
        self._execute_batch = require("rp2040py.execute_batch", "emulator").execute_batch
        self.mcu = self._device.mcu
        self.output = bytearray()
        self._input = bytearray()
        self._wanted: tuple[int, int] | None = None  # endpoint and size of the read that waits
        self._alarm = self.mcu.clock.create_alarm(self._pause)
        self._connect_usb()
        for i2c in self.mcu.i2c:
            i2c.on_connect = lambda _address, _mode, i2c=i2c: answer_i2c(i2c, False)
        self.mcu.core.pc = _XIP_BASE
        self.send(b"\r")
        self.run_until(b">>> \r\n>>> ", _BOOT_TIMEOUT_S)

    @property
    def now_s(self) -> float:
        """Simulated seconds since power-on. A reset does not restart it."""
        return self.mcu.clock.nanos / 1e9

    def send(self, data: bytes) -> None:
        """Queue bytes for the board's USB serial port."""
        self._input += data
        self._deliver()

    def step(self, limit_s: float) -> None:
        """Run for `limit_s` simulated seconds or a few real milliseconds, whichever ends first."""
        self._alarm.schedule(limit_s * 1e9)
        self._device.simulator.stopped = False
        self._execute_batch(self._device.simulator, 1)

    def run_for(self, seconds: float) -> None:
        """Let `seconds` of simulated time pass."""
        end_s = self.now_s + seconds
        while self.now_s < end_s:
            self.step(end_s - self.now_s + 1e-6)

    def run_until(self, text: bytes, timeout_s: float) -> bytes:
        """Run until the board has sent `text`. Takes and returns the output before it."""
        end_s = self.now_s + timeout_s
        while (found := self.output.find(text)) < 0:
            if self.now_s > end_s:
                raise BoardLostError(
                    f"the emulated Pico did not send {text!r} within {timeout_s:g} simulated "
                    f"seconds; its last output was {bytes(self.output[-200:])!r}"
                )
            self.step(_SLICE_S)
        before = bytes(self.output[:found])
        del self.output[: found + len(text)]
        return before

    def reset(self) -> None:
        """Pull the RUN pin low for a moment. Flash is kept."""
        self._device.hard_reset()

    def execute(self, script: str, timeout_s: float = 60.0) -> str:
        """Interrupt the board, run `script` after a soft reset, and return what it printed."""
        self.start(script)
        printed = self.run_until(b"\x04", timeout_s).decode(errors="replace").replace("\r\n", "\n")
        traceback = self.run_until(b"\x04>", timeout_s).decode(errors="replace")
        if traceback:
            self.reset()  # the script may have left the heap locked, on which the prompt hangs
            raise ScriptError(printed[-2000:] + traceback)
        self.send(b"\x02")
        self.run_until(b">>> ", _BOOT_TIMEOUT_S)
        return printed

    def start(self, script: str) -> None:
        """As `execute`, but return as soon as `script` has been handed over."""
        self.send(b"\r\x03")
        self.run_for(0.05)
        self.send(b"\r\x01\x04")
        self.run_until(b"soft reboot\r\nraw REPL; CTRL-B to exit\r\n>", _BOOT_TIMEOUT_S)
        address, size = self._stage(script.encode(), 0)
        self.send(b"exec(__import__('uctypes').bytearray_at(%d,%d))\x04" % (address, size))
        self.run_until(b"OK", _BOOT_TIMEOUT_S)

    def copy(self, files: Mapping[str, bytes], folder: str = "/lib") -> None:
        """Put `files` under `folder`, many times faster than the serial port could."""
        offset, listing = 0x10_0000, []
        for name, contents in files.items():
            listing.append((f"{folder.rstrip('/')}/{name}", *self._stage(contents, offset)))
            offset += len(contents)
        self.execute(_UNPACK % listing)

    def _stage(self, contents: bytes, offset: int) -> tuple[int, int]:
        """Write into spare flash. Returns the address and size at which the board finds it."""
        start = _SPARE_FLASH + offset
        self.mcu.flash[start : start + len(contents)] = contents
        return _XIP_BASE + start, len(contents)

    def _pause(self) -> None:
        self._device.simulator.stopped = True

    def _connect_usb(self) -> None:
        """Make the host's end of USB stay silent while it has nothing to send, as a real one does.

        rp2040py answers every read at once with an empty packet. Those interrupts take two thirds
        of the CPU, which trebles every timing, and they keep the core from ever sleeping.
        """
        usb = self.mcu.usb_ctrl
        control_read, forget_device = usb.on_endpoint_read, usb.on_reset

        def read(endpoint: int, size: int) -> None:
            if endpoint == 0:
                control_read(endpoint, size)
            else:
                self._wanted = (endpoint, size)
                self._deliver()

        def reset() -> None:
            self._wanted = None
            forget_device()

        usb.on_endpoint_read, usb.on_reset = read, reset
        self._device.cdc.on_serial_data = self.output.extend

    def _deliver(self) -> None:
        if self._wanted and self._input:
            (endpoint, size), self._wanted = self._wanted, None
            self.mcu.usb_ctrl.endpoint_read_done(endpoint, bytes(self._input[:size]))
            del self._input[:size]


def run_script(
    script: str,
    files: Mapping[str, bytes] | None = None,
    target: firmware.Target = firmware.PICO,
    timeout_s: float = 60.0,
) -> str:
    """Run `script` on a new Pico and return what it printed.

    The device modules that it imports are built for `target`. They and `files` go under /lib.
    """
    pico = Pico()
    pico.copy(firmware.build(target, firmware.import_closure(script=script)) | dict(files or {}))
    return pico.execute(script, timeout_s)
