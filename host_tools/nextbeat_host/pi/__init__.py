"""The board's own loop and drivers on a Raspberry Pi, or any Linux with I2C."""

from nextbeat_host.pi.hardware import open_sensors, open_stream

__all__ = ["open_sensors", "open_stream"]
