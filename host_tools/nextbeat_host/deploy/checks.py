"""Checks on the board, between copying and starting."""

from nextbeat_device import selftest
from nextbeat_host.deploy.board import ask
from nextbeat_host.errors import InputError, UnavailableError
from nextbeat_host.link import BoardError, RawRepl

_TIMEOUT_S = 120  # an emulated board, running bytecode on a busy machine
_RATE_TOLERANCE = 0.15
_MEASURE = """\
from nextbeat_device import boot, selftest
settings = boot.read_settings()
sensor = boot.open_sensor(boot.import_driver(settings), settings)
print((sensor.rate_hz,) + selftest.measure(sensor))
"""
_ANSWER = "from nextbeat_device import selftest\nprint(selftest.answers(*{}))"


def check_answers(repl: RawRepl, signal: str, channels: int, counts_per_g: int) -> None:
    """The board's library must give the very records that we give."""
    arguments = (signal, channels, counts_per_g)
    expected = selftest.answers(*arguments)
    code = _ANSWER.format(arguments)
    try:
        outcome = ask(repl, code, _TIMEOUT_S)
    except BoardError as error:
        if "MemoryError" in error.traceback:
            raise UnavailableError(
                f"the self-test ran out of memory ({error}): load less in boot.py, "
                "or freeze nextbeat into the firmware with manifest.py"
            ) from None
        outcome = str(error)
    if outcome != expected:
        raise UnavailableError(
            f"the self-test failed (expected {expected}, got {outcome}): "
            "update the board's MicroPython, or deploy with --bytecode"
        )


def check_sensor(repl: RawRepl) -> int:
    """The sensor in the stored settings must deliver at its rate. Returns the rate measured."""
    try:
        wanted_hz, measured_hz, faults = ask(repl, _MEASURE, _TIMEOUT_S)
    except BoardError as error:
        raise InputError(f"the sensor cannot be started ({error}): check its pins") from None
    if abs(measured_hz - wanted_hz) > _RATE_TOLERANCE * wanted_hz:
        raise UnavailableError(
            f"the sensor was set to {wanted_hz} Hz and delivers {measured_hz} Hz, with {faults} "
            "faults: check its supply and shorten its wires, or try another --rate or module"
        )
    return int(measured_hz)
