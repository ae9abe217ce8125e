"""What was promised is still there. To store an addition: python tests/project/test_api.py."""

import enum
import importlib
import inspect
import json
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests" / "samples" / "api_v1.json"


def documented():
    """Each name in the manual's table, with its arguments; a constant with its value."""
    page = (ROOT / "firmware_notes" / "api.md").read_text(encoding="utf-8")
    found = {}
    for module, names in re.findall(r"^\| `(nextbeat[\w.]*)` \| (.*?) \|", page, re.MULTILINE):
        for name in re.findall(r"`(\w+)`", names):
            found[f"{module}.{name}"] = shape(getattr(importlib.import_module(module), name))
    return found


def shape(thing):
    if isinstance(thing, int):
        return thing
    if isinstance(thing, tuple):
        return [f"{word}=" for word in thing]  # like optional arguments, more may follow
    if inspect.isclass(thing) and issubclass(thing, Exception | enum.Enum):
        return []
    parameters = inspect.signature(thing).parameters.values()
    return [
        "*" * (p.kind >= p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        for p in parameters
        if not p.name.startswith("_")
    ]


def test_every_stored_name_takes_its_stored_arguments():
    stored, present = json.loads(STORED.read_text()), documented()
    assert set(stored) == set(present)
    for name, promised in stored.items():
        if isinstance(promised, int):
            assert present[name] == promised, name
            continue
        positional = [argument for argument in promised if not argument.startswith("*")]
        assert present[name][: len(positional)] == positional, name
        assert set(promised) <= set(present[name]), name
        assert all(added.endswith("=") for added in set(present[name]) - set(promised)), name


if __name__ == "__main__":
    lines = (f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in documented().items())
    STORED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
