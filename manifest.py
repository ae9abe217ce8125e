"""Freezes what package.json lists into a firmware: make BOARD=... FROZEN_MANIFEST=/path/to/this."""

# ruff: noqa: F821  (MicroPython's build supplies the functions)
import json

include("$(PORT_DIR)/boards/manifest.py")

with open("package.json") as file:
    listing = json.load(file)

metadata(description="Steps, pulse and the time of the next beat", version=listing["version"])
for path, source in listing["urls"]:
    module(path, base_path=source.partition("/")[0], opt=3)
