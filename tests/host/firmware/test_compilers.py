"""The kernels as each release of mpy-cross compiles them: see architecture.md."""

import contextlib
import subprocess
import tempfile
import zipfile
from pathlib import Path

import pytest

from nextbeat_device import selftest
from nextbeat_host import firmware
from nextbeat_host.cache import cache_folder, download_wheel
from nextbeat_host.errors import UnavailableError
from nextbeat_host.firmware.compiler import compile_source, find_compiler, installed_compiler
from nextbeat_host.firmware.sources import source_paths
from support.picos import new_pico
from support.runtimes import skipping_without

SLOW_RELEASES = ["1.23", "1.24", "1.25", "1.26", "1.28"]
ANSWERS = "from nextbeat_device.selftest import *\nprint([answer(part) for part in PARTS])"
INDEXED_STORE = """
@micropython.viper
def store(state: ptr32, index: int) -> int:
    state[index] = 7
    return index
print(store(bytearray(8), 1))
"""


def compiler_of(release):
    """Taken once from its wheel, which is never installed."""
    if release == "newest":
        return installed_compiler()
    folder = cache_folder() / f"mpy-cross-{release}"
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with skipping_without("pico"), tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            try:
                wheel = download_wheel(f"mpy-cross=={release}.*", scratch)
            except subprocess.SubprocessError as error:
                raise UnavailableError(f"pip could not download mpy-cross {release}") from error
            with zipfile.ZipFile(wheel) as archive:
                archive.extractall(scratch)
            with contextlib.suppress(OSError):  # another test has fetched it meanwhile
                next(Path(scratch).rglob("mpy_cross")).rename(folder)
    compiler = find_compiler(folder)
    assert ".".join(map(str, compiler.release)) == release
    return compiler


@pytest.mark.parametrize(
    "release",
    ["1.27", "newest", *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW_RELEASES)],
)
def test_the_kernels_give_cpythons_records(release):
    pico = new_pico()
    pico.copy(firmware.build(firmware.PICO, compiler=compiler_of(release)))
    assert pico.execute(ANSWERS) == f"{[selftest.answer(part) for part in selftest.PARTS]}\n"


def test_the_matrix_would_see_the_known_fault_of_1_27():
    pico = new_pico()
    for release, index in (("1.27", "4\n"), ("newest", "1\n")):
        built = compile_source(INDEXED_STORE, "probe.py", firmware.PICO, compiler_of(release))
        pico.copy({"probe.mpy": built})
        assert pico.execute("import probe") == index


def test_no_branch_is_too_long_for_xtensa_before_1_26(tmp_path):
    command = [compiler_of("1.24").path, "-march=xtensawin", "-o", tmp_path / "out.mpy"]

    def complaint(path):  # it prints one, and then writes wrong code and reports success
        return subprocess.run([*command, path], capture_output=True, text=True, check=True).stdout

    too_long = tmp_path / "too_long.py"
    too_long.write_text("@micropython.viper\ndef f(n: int):\n if n:\n" + "  n += 3\n" * 400)
    assert "out of range" in complaint(too_long)
    assert [path.name for path, _ in source_paths().values() if complaint(path)] == []
