import ast
import json
import runpy
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from nextbeat_host import firmware
from nextbeat_host.errors import UnavailableError
from nextbeat_host.firmware import Target
from nextbeat_host.firmware.compiler import Compiler, compile_source
from nextbeat_host.firmware.mip import generated_files, package_json

ROOT = Path(__file__).parents[3]


def mpy(version, sub_version, arch):
    return version | sub_version << 8 | arch << 10


@pytest.mark.parametrize(
    ("reported", "target"),
    [
        (4870, Target("armv6m", "6.3")),  # what the emulated Pico says
        (mpy(6, 3, 10), Target("xtensawin", "6.3")),
        (mpy(6, 3, 11) | 1 << 16, Target("rv32imc", "6.3")),  # flags follow the architecture
        (mpy(6, 3, 0), Target(None, "6.3")),
        (mpy(6, 1, 0), Target(None, "6.3")),  # bytecode loads on every sub-version
        (mpy(6, 0, 4), Target(None, "6.3")),
        (mpy(6, 3, 15), Target(None, "6.3")),
        (mpy(6, 2, 4), Target(None, "6.3")),  # only an old compiler writes its native code
        (mpy(7, 0, 4), Target(None, None)),
        (0, Target(None, None)),
    ],
)
def test_a_board_gets_the_best_build_that_it_can_load(reported, target):
    assert Target.from_mpy(reported) == target


@pytest.mark.parametrize(
    ("arch", "code"),
    [(None, 0), ("armv6m", 4), ("armv7emsp", 7), ("xtensa", 9), ("xtensawin", 10), ("rv32imc", 11)],
)
def test_everything_compiles_for_every_family_of_board(arch, code):
    files = firmware.build(Target(arch))
    assert len(files) == len(firmware.all_modules())
    header = files["nextbeat_device/sensors/fifo.mpy"][:3]
    assert (header[:2], header[2] >> 2 & 15) == (b"M\x06", code)


@pytest.mark.parametrize(
    ("installed", "target"),
    [
        (Compiler(Path(), (1, 28), "6.3"), firmware.PICO),
        (Compiler(Path(), (1, 27), "6.3"), firmware.BYTECODE),
        (None, Target(None, None)),
    ],
)
def test_viper_needs_a_compiler_that_gets_it_right(installed, target, monkeypatch):
    monkeypatch.setattr(firmware.compiler, "installed_compiler", lambda: installed)
    assert Target.from_mpy(mpy(6, 3, 4)) == target


@pytest.mark.parametrize(
    ("system", "machine", "has_wheel"),
    [
        ("linux", "armv6l", False),
        ("linux", "riscv64", False),
        ("win32", "ARM64", False),
        ("linux", "armv7l", True),
        ("linux", "aarch64", True),
        ("linux", "x86_64", True),
        ("win32", "AMD64", True),
        ("darwin", "arm64", True),
    ],
)
def test_pip_asks_for_mpy_cross_only_where_it_has_a_wheel(system, machine, has_wheel):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    (needed,) = (Requirement(line) for line in project["dependencies"] if "mpy-cross" in line)
    assert "1.27.0" not in needed.specifier
    assert (
        needed.marker.evaluate({"sys_platform": system, "platform_machine": machine}) == has_wheel
    )


def test_the_bytecode_source_loses_its_decorators_and_nothing_else():
    plain, viper = (firmware.build(Target(arch, None)) for arch in (None, "x64"))
    for name, source in viper.items():
        pairs = zip(source.splitlines(), plain[name].splitlines(), strict=True)
        assert all(a == b or (a.strip(), b) == (b"@micropython.viper", b"") for a, b in pairs)
        functions = [n for n in ast.walk(ast.parse(plain[name])) if isinstance(n, ast.FunctionDef)]
        assert not any("viper" in ast.unparse(d) for f in functions for d in f.decorator_list)
    assert plain != viper


def test_a_compiler_error_is_one_line():
    with pytest.raises(UnavailableError, match=r"could not compile broken .*SyntaxError"):
        compile_source("def", "broken", firmware.PICO)


def test_the_closure_follows_imports_and_leaves_out_what_only_types_need():
    closure = firmware.import_closure(script="from nextbeat import Kalman\nimport os")
    assert {"nextbeat", "nextbeat.kalman"} <= set(closure)
    assert "nextbeat.adwin" not in closure
    assert "nextbeat_device.link" not in firmware.import_closure("nextbeat_device.recorder")
    assert "nextbeat_device.sensors.bus" in firmware.import_closure("nextbeat_device.sensors.fifo")


def test_the_generated_files_are_current():
    for name, text in generated_files().items():
        assert (ROOT / name).read_text() == text, "run python -m nextbeat_host.firmware.mip"


def test_package_json_lists_all_that_its_files_import():
    text = package_json()
    listed = {path: ROOT / source for path, source in json.loads(text)["urls"]}
    scripts = "\n".join(source.read_text() for source in listed.values())
    needed = firmware.build(Target(None, None), firmware.import_closure(script=scripts))
    assert needed.keys() <= listed.keys()


def test_the_manifest_freezes_the_same_files(monkeypatch):
    frozen = {}
    monkeypatch.chdir(ROOT)  # as MicroPython's build does
    functions = {
        "include": lambda path: None,
        "metadata": lambda description, version: None,
        "module": lambda path, base_path, opt: frozen.update({path: Path(base_path, path)}),
    }
    runpy.run_path("manifest.py", functions)
    assert list(frozen) == [path for path, _ in json.loads(package_json())["urls"]]
    assert all(path.is_file() for path in frozen.values())
