"""Device code on CPython, with every arithmetic result checked against a board's small integers."""

import ast
import importlib
import inspect
import sys
import types
from graphlib import TopologicalSorter
from pathlib import Path
from unittest import mock

import nextbeat

LIMIT = 1 << 30


def _small(value):
    if not (isinstance(value, int) and -LIMIT <= value < LIMIT):
        raise OverflowError(f"{value!r} is not a small integer")
    return value


class _CheckArithmetic(ast.NodeTransformer):
    def visit_FunctionDef(self, node):
        builds = node.name == "__init__" or node.name.startswith("new_")
        return node if builds else self.generic_visit(node)

    def visit_BinOp(self, node):
        return ast.Call(ast.Name("_small", ast.Load()), [self.generic_visit(node)], [])

    def visit_AugAssign(self, node):
        current = ast.parse(ast.unparse(node.target), mode="eval").body
        return ast.Assign([node.target], self.visit(ast.BinOp(current, node.op, node.value)))


def checked(*modules):
    """Copies of `modules` that raise OverflowError on a float or a result beyond 31 bits.

    Constructors are left alone. A later module imports the copies of the earlier ones.
    """
    copies = {}
    for module in modules:
        tree = _CheckArithmetic().visit(ast.parse(inspect.getsource(module)))
        copy = types.ModuleType(module.__name__)
        copy._small = _small
        with mock.patch.dict(sys.modules, copies):
            exec(compile(ast.fix_missing_locations(tree), module.__file__, "exec"), vars(copy))
        copies[module.__name__] = copy
    return list(copies.values())


def checked_core():
    """Such a copy of each integer module of `nextbeat`, by its short name."""
    needs = {}
    for path in Path(nextbeat.__file__).parent.glob("*.py"):
        imports = [n for n in ast.parse(path.read_bytes()).body if isinstance(n, ast.ImportFrom)]
        needs[path.stem] = {n.module[9:] for n in imports if n.module.startswith("nextbeat.")}
    order = TopologicalSorter(needs).static_order()
    names = [name for name in order if name not in ("__init__", "_viper", "ulab_tracker")]
    copies = checked(*(importlib.import_module(f"nextbeat.{name}") for name in names))
    return dict(zip(names, copies, strict=True))
