"""An emulated Raspberry Pi Pico with stock MicroPython, and simulated sensors to wire to it."""

from nextbeat_host.emulator.image import firmware_image
from nextbeat_host.emulator.pico import Pico, ScriptError, run_script
from nextbeat_host.emulator.port import emulated_port

__all__ = ["Pico", "ScriptError", "emulated_port", "firmware_image", "run_script"]
