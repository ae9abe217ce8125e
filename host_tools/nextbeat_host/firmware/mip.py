"""The repository's package.json: python -m nextbeat_host.firmware.mip > package.json."""

import importlib.metadata
import json

from nextbeat_host.firmware.sources import source_paths

_FOLDERS = {"nextbeat": "edge", "nextbeat_device": "device"}
# The host copies these itself, when it deploys, replays or measures.
_LEFT_OUT = tuple(f"nextbeat_device.{name}." for name in ("bench", "boot", "feed", "selftest"))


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


if __name__ == "__main__":
    print(package_json(), end="")
