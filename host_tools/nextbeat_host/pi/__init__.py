"""The board's own loop and drivers on a Raspberry Pi, or any Linux with I2C."""

from nextbeat_host.pi.hardware import open_sensor, open_stream

__all__ = ["open_sensor", "open_stream"]
