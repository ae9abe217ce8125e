"""What a board says of itself, and what it means when it says nothing."""

from dataclasses import replace
from typing import NamedTuple

from nextbeat_device.protocol import SIGNALS
from nextbeat_host.errors import BoardLostError, NextbeatError, UnavailableError
from nextbeat_host.link import Decoder
from nextbeat_host.settings import Settings


class Hello(NamedTuple):
    """A START or HELLO record."""

    settings: Settings
    rate_hz: int

    def with_pulse(self, pulse: "Hello") -> "Hello":
        """What this pedometer and that pulse monitor come to together."""
        both = replace(pulse.settings, signal="both", counts_per_g=self.settings.counts_per_g)
        return Hello(both, pulse.rate_hz)


def read_hello(record: tuple[int, ...]) -> Hello:
    """The settings that a board runs with."""
    _, _, signal, channels, counts_per_g, rate_hz, low, high, particles, seed, alarm = record
    name = SIGNALS[signal] if signal < len(SIGNALS) else str(signal)
    return Hello(
        Settings(name, channels, counts_per_g, (low, high), particles, seed, bool(alarm)), rate_hz
    )


def silence_error(port: str, decoder: Decoder, waited_s: float) -> NextbeatError:
    """Why no record has come from an open port, with the board's last words if it had any."""
    lines = decoder.text.decode(errors="replace").splitlines()
    errors = [line.strip() for line in lines if "Error" in line or "KeyboardInterrupt" in line]
    words = "".join(filter(str.isprintable, errors[-1]))[:200] if errors else ""
    cause = f"no records from {port} for {waited_s:g} s" + (f" (it said: {words})" if words else "")
    if decoder.received:
        return BoardLostError(f"{cause}: reset the board")
    return UnavailableError(
        f"{cause}: reset the board, or run nextbeat deploy (it needs MicroPython on the board)"
    )
