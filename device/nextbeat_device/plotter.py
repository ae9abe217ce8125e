"""Print the rate for Thonny's plotter or the Arduino's, in place of the protocol's records."""

from nextbeat._viper import const
from nextbeat_device.clock import sleep_ms
from nextbeat_device.loop import Lane, Loop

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

    Both are 0 without a rate that is fit to show. `settings` are the loop's.
    """
    plot_loop(Loop(sensor, NullPort(), **settings))


def plot_loop(loop: Loop) -> None:
    """`plot` for a loop with a `NullPort`. Two sensors give lines like `cadence:160,pulse:143`."""
    while True:
        loop.step()
        rate = _shown_rate(loop)
        if len(loop.lanes) > 1:
            print("cadence:", rate, ",pulse:", _shown_rate(loop.lanes[1]), sep="")
        else:
            confidence_pct = loop.pipeline.confidence_pct if rate else 0
            print("rate:", rate, ",confidence:", confidence_pct, sep="")
        sleep_ms(loop.sensor.poll_ms)


def _shown_rate(lane: Lane) -> int:
    pipeline = lane.pipeline
    if lane.sensor.signal == "pulse":
        rate_cpm = pipeline.reading_cpm if pipeline.sure else 0
    else:
        rate_cpm = pipeline.rate_cpm
    return 0 if lane.silent else (rate_cpm + 50) // 100
