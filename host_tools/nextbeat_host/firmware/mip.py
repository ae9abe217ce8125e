"""The files that mip and frozen builds need, and that follow from the sources.

In a clone, `python -m nextbeat_host.firmware.mip` writes them afresh.
"""

import importlib.metadata
import json
from pathlib import Path

from nextbeat_device import selftest
from nextbeat_host.firmware.sources import source_paths

_FOLDERS = {"nextbeat": "edge", "nextbeat_device": "device"}
# The host copies these itself, when it deploys, replays or measures.
_LEFT_OUT = tuple(f"nextbeat_device.{name}." for name in ("bench", "boot", "boot_both", "feed"))


def package_json() -> str:
    """The library for `mpremote mip install`, with sources relative to the repository's root."""
    urls = [
        json.dumps([path, f"{_FOLDERS[module.partition('.')[0]]}/{path}"])
        for module, (_, path) in source_paths().items()
        if not f"{module}.".startswith(_LEFT_OUT)
    ]
    version = importlib.metadata.version("nextbeat")
    listing = ",\n    ".join(urls)
    return f'{{\n  "version": "{version}",\n  "urls": [\n    {listing}\n  ]\n}}\n'


def answers_module() -> str:
    """What the self-test comes to under CPython, for a board that has no host to ask."""
    lines = "".join(f'    "{part}": {selftest.answer(part)},\n' for part in selftest.PARTS)
    title = (
        "The self-test's answers under CPython. Written by python -m nextbeat_host.firmware.mip."
    )
    return f'"""{title}"""\n\nANSWERS = {{\n{lines}}}\n'


def generated_files() -> dict[str, str]:
    """Their contents, by path from the repository's root."""
    return {"package.json": package_json(), "device/nextbeat_device/_answers.py": answers_module()}


if __name__ == "__main__":
    for name, text in generated_files().items():
        (Path(__file__).parents[3] / name).write_text(text, encoding="utf-8", newline="\n")
