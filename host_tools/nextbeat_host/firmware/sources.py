"""The sources of the two device packages, wherever they are installed, and what each imports."""

import ast
import importlib.util
import re
from collections.abc import Iterator
from pathlib import Path

import nextbeat

PACKAGES = ("nextbeat", "nextbeat_device")
LINUX_ONLY = "nextbeat_device.pi"
_VIPER_DECORATOR = re.compile(r"^[ \t]*@micropython\.(viper|native)\b.*$", re.MULTILINE)


def _package_parent(package: str) -> Path:
    spec = importlib.util.find_spec(package)
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent.parent


def source_paths() -> dict[str, tuple[Path, str]]:
    """Each module that a board can run: its file here, and its path under a board's lib."""
    found = {}
    for package in PACKAGES:
        parent = _package_parent(package)
        for path in sorted((parent / package).rglob("*.py")):
            relative = path.relative_to(parent)
            module = ".".join(relative.with_suffix("").parts).removesuffix(".__init__")
            if not f"{module}.".startswith(f"{LINUX_ONLY}."):
                found[module] = (path, relative.as_posix())
    return found


def all_modules() -> list[str]:
    """The dotted name of every module that a board can run."""
    return list(source_paths())


def without_viper(source: str) -> str:
    """The same kernels for firmware with no native emitter. Line numbers are kept."""
    return _VIPER_DECORATOR.sub("", source)


def _imported_names(node: ast.AST) -> Iterator[str]:
    """Dotted names that running `node` may import, modules and their members alike."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        for alias in node.names:
            lazy = nextbeat._MODULES.get(alias.name) if node.module == "nextbeat" else None
            yield f"{node.module}.{lazy or alias.name}"
    elif isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        for child in node.orelse:
            yield from _imported_names(child)
    else:
        for part in ast.iter_child_nodes(node):
            yield from _imported_names(part)


def import_closure(*modules: str, script: str = "") -> list[str]:
    """`modules`, and every device module that they or `script` import, directly or not."""
    paths = source_paths()
    if unknown := [module for module in modules if module not in paths]:
        raise ModuleNotFoundError(f"no device module named {unknown[0]}")
    needed: set[str] = set()
    waiting = [*modules, *_imported_names(ast.parse(script))]
    while waiting:
        name = waiting.pop()
        if "." in name:
            waiting.append(name.rpartition(".")[0])
        if name in paths and name not in needed:
            needed.add(name)
            waiting.extend(_imported_names(ast.parse(paths[name][0].read_bytes())))
    return sorted(needed)
