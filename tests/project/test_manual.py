"""The manual's examples run, its commands parse, and its links lead somewhere."""

import re
import shlex
import shutil
from array import array
from pathlib import Path

import numpy as np
import pytest

from nextbeat_host.cli.main import COMMANDS, build_parser

ROOT = Path(__file__).parents[2]
PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("*_notes/*.md")]}
# What drives a board's pins or loop is run on the emulated Pico, by tests/device/test_examples.py.
EXAMPLES = [
    pytest.param(code, id=f"{path.stem}-{number}")
    for path, text in sorted(PAGES.items())
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    if "nextbeat_device" not in code
]


@pytest.mark.parametrize("code", EXAMPLES)
def test_an_example_runs(code, tmp_path, monkeypatch):
    if "neurokit2" in code:
        pytest.importorskip("neurokit2", reason="NeuroKit2 is in the benchmark extra")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    values = np.random.default_rng(1).normal(np.repeat([100, 50], 60))
    readers_own = {"values": values, "value": 100, "beat_times_s": np.cumsum(values / 100)}
    exec(code, readers_own | {"rows": array("i", [0, 0, 0, 8192]), "count": 1, "poll_ms": 120})


def test_the_board_examples_are_the_ones_that_are_run():
    pedometer, wearable = re.findall(r"```python\n(.*?)```", PAGES[ROOT / "README.md"], re.DOTALL)
    assert (ROOT / "examples" / "pedometer.py").read_text("utf-8").endswith(pedometer)
    assert len([line for line in pedometer.splitlines() if line]) <= 10
    assert (ROOT / "examples" / "wearable.py").read_text("utf-8").endswith(wearable)
    assert wearable in PAGES[ROOT / "firmware_notes" / "wearable.md"]


def test_every_command_shown_parses():
    shown = re.findall(r"^    (?:\S*/bin/)?nextbeat (\w[^|#>\n]*)", "\n".join(PAGES.values()), re.M)
    for words in (shlex.split(line.partition("[")[0]) for line in shown):
        build_parser(words[0]).parse_args(words)
    assert {line.split()[0] for line in shown} == set(COMMANDS)


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for path, text in PAGES.items():
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
            target = (path.parent / file).resolve() if file else path
            assert target.exists(), (path.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", PAGES[target].lower(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
                assert anchor in slugs, (path.name, file, anchor)
        assert path.name == "README.md" or f"/{path.name})" in PAGES[ROOT / "README.md"]
