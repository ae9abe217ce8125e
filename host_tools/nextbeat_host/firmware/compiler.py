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
# MicroPython 1.19 (.mpy 6.0) gets bytecode: its viper cannot store an integer in an attribute.
_OLDER_COMPILERS = {"6.1": "v1.20.0", "6.2": "v1.22.0", "6.3": "v1.23.0"}


@dataclass(frozen=True)
class Target:
    """What one MicroPython can load.

    `arch` is mpy-cross's name for its native code, or None where it has no emitter.
    `mpy_version` is None to give it source files, which it compiles as it imports them.
    """

    arch: str | None = None
    mpy_version: str | None = "6.3"

    @classmethod
    def from_mpy(cls, mpy: int) -> "Target":
        """The best build for firmware whose `sys.implementation._mpy` is `mpy` (0 if none)."""
        version, arch_code = f"{mpy & 0xFF}.{mpy >> 8 & 3}", mpy >> 10 & 15
        arch = _ARCHITECTURES[arch_code] if arch_code < len(_ARCHITECTURES) else None
        if arch is not None and _compiler(version) is not None:
            return cls(arch, version)
        # Bytecode loads on every sub-version.
        if _newest_version().startswith(f"{mpy & 0xFF}."):
            return cls(None, _newest_version())
        return cls(arch, None)

    def __str__(self) -> str:
        kernels = f"viper for {self.arch}" if self.arch else "bytecode"
        return f"{kernels}, " + (f".mpy {self.mpy_version}" if self.mpy_version else "as source")


PICO = Target("armv6m")
BYTECODE = Target()


def _find_compiler(folder: str) -> Path | None:
    # Located and not imported: importing mpy_cross exits when it has no binary for this machine.
    spec = importlib.util.find_spec("mpy_cross")
    if spec is None or spec.origin is None:
        return None
    for compiler in (Path(spec.origin).parent / folder).glob("mpy-cross*"):
        if not os.access(compiler, os.X_OK):
            with contextlib.suppress(OSError):  # as mpy_cross itself does on first use
                compiler.chmod(compiler.stat().st_mode | stat.S_IXUSR)
        if os.access(compiler, os.X_OK):
            return compiler
    return None


@functools.cache
def _newest_version() -> str:
    """The .mpy version of the installed mpy-cross, or "" if it cannot run here."""
    try:
        answer = subprocess.run([str(_find_compiler(".")), "--version"], capture_output=True)
    except OSError:
        return ""
    match = re.search(rb"mpy v(\d+\.\d+)", answer.stdout)
    return match[1].decode() if match else ""


def _compiler(mpy_version: str) -> Path | None:
    if mpy_version == _newest_version():
        return _find_compiler(".")
    if _newest_version() and mpy_version in _OLDER_COMPILERS:
        return _find_compiler(f"archive/{_OLDER_COMPILERS[mpy_version]}")
    return None


@functools.cache
def compile_source(source: str, name: str, target: Target) -> bytes:
    """The contents of the file that `target` imports for `source`."""
    if target.arch is None:
        source = without_viper(source)
    if target.mpy_version is None:
        return source.encode()
    compiler = _compiler(target.mpy_version)
    if compiler is None:
        raise UnavailableError(
            f"no mpy-cross here writes .mpy {target.mpy_version}: "
            "run pip install --upgrade mpy-cross"
        )
    with tempfile.TemporaryDirectory() as folder:
        given, made = Path(folder, "module.py"), Path(folder, "module.mpy")
        given.write_text(source, encoding="utf-8")
        options = ["-s", name] + ([f"-march={target.arch}"] if target.arch else [])
        result = subprocess.run(
            [compiler, *options, "-o", made, given], capture_output=True, text=True
        )
        if result.returncode:
            cause = " ".join(result.stderr.replace(str(given), name).split())
            raise UnavailableError(f"mpy-cross could not compile {name} as {target}: {cause}")
        return made.read_bytes()


def build(target: Target, modules: Iterable[str] | None = None) -> dict[str, bytes]:
    """Files for `modules` (all by default), keyed by their path under a board's lib folder."""
    paths = source_paths()
    files = {}
    for module in paths if modules is None else modules:
        path, relative = paths[module]
        name = relative.removesuffix(".py") + ".mpy" if target.mpy_version else relative
        files[name] = compile_source(path.read_text(encoding="utf-8"), relative, target)
    return files


def write_tree(files: Mapping[str, bytes], folder: Path) -> Path:
    """Write what `build` returned under `folder`, ready for MICROPYPATH. Returns `folder`."""
    for name, contents in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents)
    return folder
