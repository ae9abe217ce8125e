"""Compile device modules with mpy-cross: viper where there is an emitter, bytecode elsewhere."""

import contextlib
import functools
import importlib.util
import os
import re
import stat
import subprocess
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from nextbeat_host.errors import UnavailableError
from nextbeat_host.firmware.sources import source_paths, without_viper

# In the order of the architecture field of sys.implementation._mpy.
_ARCHITECTURES = (
    *(None, "x86", "x64", "armv6", "armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp"),
    *("xtensa", "xtensawin", "rv32imc"),
)
_OLDEST_FOR_VIPER = (1, 28)  # each compiler before it gets some viper wrong on some board


@dataclass(frozen=True)
class Target:
    """What one MicroPython can load.

    `arch` is mpy-cross's name for its native code, or None for bytecode.
    `mpy_version` is None to give it source files, which it compiles as it imports them.
    """

    arch: str | None = None
    mpy_version: str | None = "6.3"

    @classmethod
    def from_mpy(cls, mpy: int) -> "Target":
        """The best build for firmware whose `sys.implementation._mpy` is `mpy` (0 if none)."""
        version, arch_code = f"{mpy & 0xFF}.{mpy >> 8 & 3}", mpy >> 10 & 15
        arch = _ARCHITECTURES[arch_code] if arch_code < len(_ARCHITECTURES) else None
        compiler = installed_compiler()
        # Bytecode loads on every sub-version, and native code only on its own.
        if compiler is None or not compiler.mpy_version.startswith(f"{mpy & 0xFF}."):
            return cls(None, None)
        serves = compiler.mpy_version == version and compiler.release >= _OLDEST_FOR_VIPER
        return cls(arch if serves else None, compiler.mpy_version)

    def __str__(self) -> str:
        kernels = f"viper for {self.arch}" if self.arch else "bytecode"
        return f"{kernels}, " + (f".mpy {self.mpy_version}" if self.mpy_version else "as source")


PICO = Target("armv6m")
BYTECODE = Target()


@dataclass(frozen=True)
class Compiler:
    """An mpy-cross that runs here."""

    path: Path
    release: tuple[int, int]
    mpy_version: str


def find_compiler(package: Path) -> Compiler | None:
    """The one in a folder such as the package mpy_cross, or None if it cannot run here."""
    for path in package.glob("mpy-cross*"):
        with contextlib.suppress(OSError):
            if not os.access(path, os.X_OK):  # as mpy_cross itself does on first use
                path.chmod(path.stat().st_mode | stat.S_IXUSR)
            said = subprocess.run([path, "--version"], capture_output=True, text=True).stdout
            if match := re.search(r"MicroPython v?(\d+)\.(\d+).*mpy v(\d+\.\d+)", said):
                return Compiler(path, (int(match[1]), int(match[2])), match[3])
    return None


@functools.cache
def installed_compiler() -> Compiler | None:
    # Located and not imported: importing mpy_cross exits when it has no binary for this machine.
    spec = importlib.util.find_spec("mpy_cross")
    return find_compiler(Path(spec.origin).parent) if spec and spec.origin else None


@functools.cache
def compile_source(
    source: str, name: str, target: Target, compiler: Compiler | None = None
) -> bytes:
    """The contents of the file that `target` imports for `source`. Tracebacks call it `name`."""
    if target.arch is None:
        source = without_viper(source)
    if target.mpy_version is None:
        return source.encode()
    compiler = compiler or installed_compiler()
    if compiler is None or compiler.mpy_version != target.mpy_version:
        raise UnavailableError(
            f"no mpy-cross here writes .mpy {target.mpy_version}: "
            "run pip install --upgrade mpy-cross"
        )
    with tempfile.TemporaryDirectory() as folder:
        given, made = Path(folder, "module.py"), Path(folder, "module.mpy")
        given.write_text(source, encoding="utf-8")
        # -O3 leaves out line numbers, which would take a kilobyte of the board's heap.
        options = ["-O3", "-s", name] + ([f"-march={target.arch}"] if target.arch else [])
        result = subprocess.run(
            [compiler.path, *options, "-o", made, given], capture_output=True, text=True
        )
        if result.returncode:
            cause = " ".join(result.stderr.replace(str(given), name).split())
            raise UnavailableError(f"mpy-cross could not compile {name} as {target}: {cause}")
        return made.read_bytes()


def build(
    target: Target, modules: Iterable[str] | None = None, compiler: Compiler | None = None
) -> dict[str, bytes]:
    """Files for `modules` (all by default), keyed by their path under a board's lib folder."""
    paths = source_paths()
    files = {}
    for module in paths if modules is None else modules:
        path, relative = paths[module]
        name = relative.removesuffix(".py") + ".mpy" if target.mpy_version else relative
        files[name] = compile_source(path.read_text(encoding="utf-8"), path.stem, target, compiler)
    return files


def write_tree(files: Mapping[str, bytes], folder: Path) -> Path:
    """Write what `build` returned under `folder`, ready for MICROPYPATH. Returns `folder`."""
    for name, contents in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents)
    return folder
