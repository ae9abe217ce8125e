"""Device code on CPython, with every arithmetic result checked against a board's small integers."""

import ast
import inspect
import sys
import types
from unittest import mock

LIMIT = 1 << 30


def _small(value):
    if not (isinstance(value, int) and -LIMIT <= value < LIMIT):
        raise OverflowError(f"{value!r} is not a small integer")
    return value


class _CheckArithmetic(ast.NodeTransformer):
    def visit_FunctionDef(self, node):
        return node if node.name == "__init__" else self.generic_visit(node)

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
