"""Imports run one way."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[2]
HOST = ROOT / "host_tools" / "nextbeat_host"


def imported(path):
    """The project's modules that a file, or the files in a folder, import anywhere."""
    found = set()
    for file in path.rglob("*.py") if path.is_dir() else [path]:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                found |= {f"{node.module}.{alias.name}" for alias in node.names}
    return {tuple(name.split(".")) for name in found if name.startswith(("nextbeat", "benchmarks"))}


def test_from_host_to_device_to_edge():
    assert {name[0] for name in imported(ROOT / "edge")} == {"nextbeat"}
    assert {name[0] for name in imported(ROOT / "device")} == {"nextbeat", "nextbeat_device"}
    assert "benchmarks" not in {name[0] for name in imported(HOST)}


def test_the_reference_takes_only_configuration_from_the_device():
    taken = {name[:2] for name in imported(HOST / "reference") if name[0] != "nextbeat_host"}
    assert taken == {("nextbeat", "defaults"), ("nextbeat", "records")}


def test_the_hosts_parts_have_no_cycle():
    needs = {
        part.stem: {name[1] for name in imported(part) if name[0] == "nextbeat_host"} - {part.stem}
        for part in HOST.iterdir()
        if part.is_dir() or part.suffix == ".py"
    }
    order = list(TopologicalSorter(needs).static_order())  # raises on a cycle
    assert order.index("traces") < order.index("replay") < order.index("cli")
