import re

import pytest

from nextbeat_host.cli import demo
from nextbeat_host.cli.main import main
from nextbeat_host.errors import UnavailableError
from nextbeat_host.runtimes import process
from nextbeat_host.runtimes.python import PythonRuntime
from support.runtimes import skipping_without


def test_the_demo_runs_on_micropython_and_ends_by_naming_its_report(tmp_path, capsys):
    with skipping_without("micropython"):
        process.micropython_command()
    page = tmp_path / "build" / "demo.html"
    assert main(["demo", "--report", str(page)]) == 0
    printed = capsys.readouterr().out
    assert "MicroPython (" in printed
    assert (printed.count("A simulated"), printed.count("PASS")) == (2, 3)
    counts = re.findall(r"Counted (\d+) of (\d+)", printed)
    steps, beats_in_motion, beats_at_rest = (int(found) / int(true) for found, true in counts)
    assert (steps, beats_at_rest) == pytest.approx((1, 1), abs=0.05)
    assert 0.8 < beats_in_motion < 1.02  # none are counted while the pulse is lost
    pulses = re.findall(r" (\d+) \((\d+)\)$", printed, re.MULTILINE)
    assert len(pulses) > 7 and int(pulses[-3][1]) > 165
    assert [int(shown) for shown, _ in pulses] == pytest.approx([int(t) for _, t in pulses], abs=10)
    assert printed.endswith(f"{page}\n")
    assert "simulated" in page.read_text()


def test_without_micropython_it_uses_cpython_and_says_so(monkeypatch, capsys):
    def missing():
        raise UnavailableError("not installed")

    monkeypatch.setattr(process, "micropython_command", missing)
    monkeypatch.setattr(demo, "_RUN_S", 25)
    assert main(["demo"]) == 0
    assert capsys.readouterr().out.startswith("No MicroPython is to be had, so CPython")
    assert main(["demo", "--on", "micropython"]) == 2


def test_a_runtime_that_differs_fails_the_demo(monkeypatch, capsys):
    usual = PythonRuntime.run

    def slowed(block):
        return block * [2, 1, 1, 1, 1][: block.shape[1]]

    monkeypatch.setattr(demo, "_RUN_S", 30)
    monkeypatch.setattr(
        PythonRuntime,
        "run",
        lambda self, settings, blocks: usual(self, settings, map(slowed, blocks)),
    )
    assert main(["demo", "--on", "python"]) == 1
    assert "DIFFERS" in capsys.readouterr().out
