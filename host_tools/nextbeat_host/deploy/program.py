"""The linked program that main.py starts: the library, cut down to one sensor's loop."""

import inspect
from collections.abc import Collection
from typing import Any

from nextbeat_device import boot
from nextbeat_device.loop import Loop
from nextbeat_host.firmware import Target, linker
from nextbeat_host.firmware.compiler import compile_source
from nextbeat_host.firmware.sources import source_paths

_ENTRY = """\
import micropython
from nextbeat_device import boot, selftest
from nextbeat_device.loop import Loop
from {module} import {name} as Driver

def load():
    # Without this, any error under the heap lock is a MemoryError with no place or message.
    if hasattr(micropython, "alloc_emergency_exception_buf"):
        micropython.alloc_emergency_exception_buf(160)
    settings = boot.read_settings()
    return Loop(boot.wait_for_sensor(Driver, settings), **settings["loop"])

def answers(signal, channels, counts_per_g, once_built):
    return selftest.answers(signal, channels, counts_per_g, once_built)

def measure():
    sensor = boot.open_sensor(Driver, boot.read_settings())
    return (sensor.rate_hz,) + selftest.measure(sensor)
"""
_LOOP_METHODS = ("run", "step")


def linked_files(target: Target, driver: type[Any], modules: Collection[str]) -> dict[str, bytes]:
    """`modules` linked for `driver`, keyed by path under a board's lib. `target` takes .mpy."""
    sources = {
        module: path.read_text(encoding="utf-8") if module in modules else None
        for module, (path, _) in source_paths().items()
    }
    entry = _ENTRY.format(module=driver.__module__, name=driver.__name__)
    public = (*_LOOP_METHODS, *_settings_keywords(driver))
    linked = linker.link(entry, sources, public, viper=target.arch is not None)
    return {f"{name}.mpy": compile_source(text, name, target) for name, text in linked.items()}


def _settings_keywords(driver: type[Any]) -> list[str]:
    """Those that nextbeat.json may hold."""
    functions = (driver, boot.open_i2c, Loop)
    return [name for function in functions for name in inspect.signature(function).parameters]
