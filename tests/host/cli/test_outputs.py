"""Outputs spare the inputs, and end without a traceback when they cannot be written."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks.samples import write_samples
from nextbeat_host.cli.main import main

ROOT = Path(__file__).parents[3]
needs_full_disk = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")


@pytest.fixture(autouse=True)
def in_a_clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copy(ROOT / "examples" / "walk.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)


def nextbeat(words, **options):
    command = [sys.executable, "-m", "nextbeat_host", *words.split()]
    return subprocess.run(command, text=True, **{"stderr": subprocess.PIPE, **options})


def test_the_readmes_first_replay_works_as_typed(capsys):
    typed = re.search(
        r"^    \S*nextbeat (replay .*)", (ROOT / "README.md").read_text("utf-8"), re.M
    )
    words = shlex.split(typed[1], comments=True)
    assert main(words) == 0
    steps, pulse = re.findall(r"(\d+) \w+ in 1 min 50 s, typically (\d+)", capsys.readouterr().out)
    assert np.array(steps, int) == pytest.approx([95 * 160 / 60, 160], abs=4)
    assert int(pulse[1]) == pytest.approx(182 - 107 * np.exp(-43 / 40), abs=10)
    assert "Spectrogram" in Path(words[words.index("--report") + 1]).read_text("utf-8")


def test_the_samples_are_what_their_command_makes(tmp_path):
    write_samples(tmp_path)
    for name in ("run.csv", "run_beats.csv", "walk.csv"):
        made, kept = (
            np.loadtxt(p / name, delimiter=",", skiprows=2) for p in (tmp_path, ROOT / "examples")
        )
        assert made == pytest.approx(kept, rel=1e-5, abs=0.11)  # a last digit may round otherwise


@pytest.mark.parametrize("command", ["replay", "compare"])
@pytest.mark.parametrize("flag", ["--report", "--beats-csv"])
@pytest.mark.parametrize("link", [os.rename, os.symlink, os.link])
@pytest.mark.parametrize("source", ["walk.csv", "examples/run_beats.csv"])
def test_no_output_overwrites_an_input(capsys, command, flag, link, source):
    before = Path(source).read_bytes()
    link(source, "out.html")
    inputs = ["walk.csv", "--truth", "examples/run_beats.csv"]
    inputs = [word.replace(source, "./out.html") if link is os.rename else word for word in inputs]
    assert main([command, *inputs, flag, "out.html"]) == 2
    assert "is an input" in capsys.readouterr().err
    assert Path("out.html").read_bytes() == before


def test_record_does_not_write_over_what_it_reads(capsys):
    assert main(["record", "walk.csv", "--port", "./walk.csv", "--force"]) == 2
    assert "is an input" in capsys.readouterr().err


def test_an_unreadable_trace_spares_the_beats_of_an_earlier_run():
    assert main(["replay", "walk.csv", "--beats-csv", "beats.csv"]) == 0
    assert main(["replay", "gone.csv", "--beats-csv", "beats.csv"]) == 2
    assert len(Path("beats.csv").read_text().splitlines()) > 50


def test_a_glob_after_beats_csv_costs_no_recording(capsys):
    assert main(["replay", "--beats-csv", "examples/run.csv", "examples/walk.csv"]) == 2
    assert "is a recording" in capsys.readouterr().err


@needs_full_disk
@pytest.mark.parametrize(
    "words",
    ["--help", "replay walk.csv", "compare walk.csv", "analyze segments walk.csv --column az"],
)
def test_a_full_disk_is_one_line_and_a_closed_pipe_none(words):
    with open("/dev/full", "w") as full:
        done = nextbeat(words, stdout=full)
    assert done.returncode == 2 and "make room" in done.stderr.splitlines()[-1]
    assert all(line.startswith("nextbeat: ") for line in done.stderr.splitlines())
    reader, writer = os.pipe()
    os.close(reader)
    done = nextbeat(words, stdout=writer)
    os.close(writer)
    assert done.returncode == 0 and "Error" not in done.stderr


@needs_full_disk
def test_a_full_disk_under_a_file_names_that_file(capsys):
    assert main(["replay", "walk.csv", "--beats-csv", "/dev/full"]) == 2
    assert "/dev/full cannot be written: No space" in capsys.readouterr().err


def test_a_file_that_does_not_fit_leaves_the_one_before_it():
    resource = pytest.importorskip("resource")
    Path("old.html").write_text("old")
    done = nextbeat(
        "replay walk.csv --report old.html",
        stdout=subprocess.DEVNULL,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
    )
    assert done.returncode == 2 and "old.html cannot be written" in done.stderr
    assert Path("old.html").read_text() == "old" and not list(Path().glob(".nextbeat*"))


@pytest.mark.parametrize("command", ["replay --events", "compare"])
def test_the_files_are_written_though_nobody_reads_the_output(command):
    reader, writer = os.pipe()
    os.close(reader)
    words = f"{command} walk.csv --format jsonl --report a.html --beats-csv a.csv"
    assert nextbeat(words, stdout=writer, stderr=writer).returncode == 0
    os.close(writer)
    assert len(Path("a.csv").read_text().splitlines()) > 50 and Path("a.html").exists()
