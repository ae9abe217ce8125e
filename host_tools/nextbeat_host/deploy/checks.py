"""Checks on the board: that it has room, computes rightly, and hears its sensor."""

from collections.abc import Iterable, Mapping
from typing import Any

from nextbeat_device import selftest
from nextbeat_host.deploy.board import Board, ask
from nextbeat_host.errors import BoardLostError, InputError, UnavailableError
from nextbeat_host.link import BoardError, RawRepl

LEAST_HEAP_BYTES = 54_000  # for the smallest build, which is bytecode, and its self-test

_TIMEOUT_S = 120  # of silence: an emulated board, running bytecode on a busy machine
_RATE_TOLERANCE = 0.15
_MORE_HEAP = "load less in boot.py, or use a board with more RAM, such as a Pico or an ESP32"
_ANSWER = "from nextbeat_device import selftest\nprint(selftest.answer({!r}, print))"
# Prints the rate that was set, the samples a second by the board's clock, and the faults.
_MEASURE = """\
from array import array
from time import sleep_ms, ticks_diff, ticks_ms
from nextbeat_device import boot, loop
settings = {!r}
sensor = boot.open_sensor(boot.import_driver(settings), settings)
rows = array("i", bytearray(16 * loop.BURST_ROWS))
for _ in range(3 + 1200 // sensor.poll_ms):  # while the chip settles, and its scale is found
    sensor.read(rows)
    began_ms = ticks_ms()
    sleep_ms(sensor.poll_ms)
samples = elapsed_ms = 0
while elapsed_ms < 1200:
    samples += sensor.read(rows)
    elapsed_ms = ticks_diff(ticks_ms(), began_ms)
    sleep_ms(sensor.poll_ms)
print((sensor.rate_hz, round(1000 * samples / elapsed_ms), sensor.faults))
"""


class SelfTestError(UnavailableError):
    """The board did not give our answers. `cause` is the message without its cure."""

    def __init__(self, cause: str, cure: str) -> None:
        super().__init__(f"{cause}: {cure}")
        self.cause = cause


def check_heap(board: Board) -> None:
    if board.free_bytes < LEAST_HEAP_BYTES:
        raise UnavailableError(
            f"the board has {board.free_bytes // 1000} kB of free heap, and nextbeat needs at "
            f"least {LEAST_HEAP_BYTES // 1000} kB of memory: {_MORE_HEAP}"
        )


def check_answers(repl: RawRepl, parts: Iterable[str]) -> None:
    """In each part of the self-test, the board must give the very records that we give."""
    for part in parts:
        try:
            outcome = ask(repl, _ANSWER.format(part), _TIMEOUT_S)
        except BoardLostError:
            raise SelfTestError(
                f"the self-test failed in {part} (the board crashed or hung)",
                "reset the board, and deploy with --bytecode",
            ) from None
        except BoardError as error:
            if "MemoryError" in error.traceback and "locked" not in error.traceback:
                cause = f"the self-test ran out of memory ({error})"
                raise SelfTestError(cause, _MORE_HEAP) from None
            outcome = str(error)
        if outcome != (expected := selftest.answer(part)):
            raise SelfTestError(
                f"the self-test failed in {part} (expected {expected}, got {outcome})",
                "update the board's MicroPython",
            )


def check_sensor(repl: RawRepl, settings: Mapping[str, Any]) -> int:
    """The sensor in `settings` must deliver at its rate. Returns the rate measured."""
    try:
        wanted_hz, measured_hz, faults = ask(repl, _MEASURE.format(settings), _TIMEOUT_S)
    except BoardError as error:
        raise InputError(f"the sensor cannot be started ({error}): check its pins") from None
    if abs(measured_hz - wanted_hz) > _RATE_TOLERANCE * wanted_hz:
        raise UnavailableError(
            f"the sensor was set to {wanted_hz} Hz and delivers {measured_hz} Hz, with {faults} "
            f"faults ({settings['sensor']}): check its supply and shorten its wires, or try "
            "another --rate or module"
        )
    return int(measured_hz)
