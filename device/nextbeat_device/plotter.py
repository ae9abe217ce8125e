"""Print the rate for Thonny's plotter or the Arduino's, in place of the protocol's records."""

from nextbeat._viper import const
from nextbeat_device.clock import sleep_ms
from nextbeat_device.loop import Loop

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from nextbeat_device._types import Source


class NullPort:
    """A port that takes every line at once, and has nothing to say."""

    patience_ms = 0

    def write(self, line: bytearray, length: int) -> bool:
        return True

    def read_byte(self) -> int:
        return -1


def plot(sensor: "Source", **settings: "Any") -> None:
    """Print a line such as `rate:114,confidence:97` after each burst, until Ctrl-C.

    Both are 0 without a lock. `settings` are the loop's.
    """
    loop = Loop(sensor, NullPort(), **settings)
    while True:
        loop.step()
        pipeline = loop.pipeline
        rate = 0 if loop.silent else (pipeline.rate_cpm + 50) // 100
        print("rate:", rate, ",confidence:", pipeline.confidence_pct if rate else 0, sep="")
        sleep_ms(sensor.poll_ms)
