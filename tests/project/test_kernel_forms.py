"""No kernel has a form that a released compiler is known to get wrong: see architecture.md."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
LOCALS_IN_REGISTERS = 3


def kernels(source):
    for node in ast.walk(ast.parse(source)):
        if "micropython.viper" in map(ast.unparse, getattr(node, "decorator_list", ())):
            yield node


def bad_forms(kernel):
    nodes = [node for statement in kernel.body for node in ast.walk(statement)]
    nodes.sort(key=lambda node: (getattr(node, "lineno", 0), getattr(node, "col_offset", 0)))
    stored = [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
    names = list(dict.fromkeys([argument.arg for argument in kernel.args.args] + stored))
    narrow = {a.arg for a in kernel.args.args if a.annotation and a.annotation.id == "ptr8"}
    for node in nodes:
        if isinstance(node, ast.Assign) and ast.unparse(node.value).startswith("ptr8("):
            narrow |= {ast.unparse(target) for target in node.targets}
        if isinstance(node, ast.Assign) and len(node.targets) > 1:
            if any(isinstance(target, ast.Subscript) for target in node.targets):
                yield f"line {node.lineno}: a chained store, which 1.20 to 1.24 break on Xtensa"
        elif isinstance(node, ast.Subscript):
            pointer, index = ast.unparse(node.value), ast.unparse(node.slice)
            is_wide = pointer not in narrow and not pointer.startswith("ptr8(")
            if is_wide and index in names[:LOCALS_IN_REGISTERS]:
                yield f"line {node.lineno}: 1.26 and 1.27 scale the index {index} in its register"


def test_no_kernel_has_a_bad_form():
    paths = [path for folder in ("edge", "device") for path in (ROOT / folder).rglob("*.py")]
    found = [(path, kernel) for path in paths for kernel in kernels(path.read_text("utf-8"))]
    assert len(found) > 20
    assert [f"{path.name}, {form}" for path, kernel in found for form in bad_forms(kernel)] == []


@pytest.mark.parametrize(
    ("body", "faults"),
    [
        ("i = n; state[i] = 1", 1),
        ("return state[n]", 1),
        ("state[0] = n = n + 1", 1),
        ("i = n; state[i + 0] = 1", 0),
        ("i = n; j = i; return state[j]", 0),
        ("return ptr8(TABLE)[n]", 0),
    ],
)
def test_the_guard_knows_the_forms(body, faults):
    (kernel,) = kernels(f"@micropython.viper\ndef f(state: ptr32, n: int):\n    {body}")
    assert len(list(bad_forms(kernel))) == faults
