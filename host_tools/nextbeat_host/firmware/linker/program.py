"""The steps of a link, and the text of the two modules."""

import ast
from collections.abc import Collection, Iterable, Mapping

from nextbeat_host.firmware.linker.merging import ENTRY, SETUP_MODULE, bound_names, merge
from nextbeat_host.firmware.linker.naming import assign_names
from nextbeat_host.firmware.linker.reach import Part, live_parts, resident_parts, split_into_parts

RESIDENT_MODULE = "nextbeat_linked"

_LENDER = "linker:Lender"


def link(
    entry: str, sources: Mapping[str, str | None], public: Collection[str], viper: bool
) -> dict[str, str]:
    """The source of both modules, by name. Raises LinkError for code that it cannot follow.

    The set-up module has the functions of the script `entry`, whose `load` builds the program.
    `sources` has every device module, with None for those to leave out. `public` are the methods
    and keywords that come from outside. Without `viper`, kernels become ordinary functions.
    """
    functions = [node for node in ast.parse(entry).body if isinstance(node, ast.FunctionDef)]
    exported = [f"{ENTRY}:{function.name}" for function in functions]
    methods = [f".{name}" for name in public]
    live = live_parts(split_into_parts(merge(entry, sources, viper)), exported + methods)
    staying = resident_parts(live, f"{ENTRY}:load", methods)
    resident = _statements([part for part in live if part in staying])
    setup = _statements([part for part in live if part not in staying])
    shared = [ast.alias(name) for name in dict.fromkeys(bound_names(resident))]
    if shared:
        setup.insert(0, ast.ImportFrom(RESIDENT_MODULE, shared, 0))
    setup += _unload(part for part in live if part not in staying and part.owner in staying)
    assign_names(resident + setup, public)
    return {RESIDENT_MODULE: _text(resident), SETUP_MODULE: _text(setup)}


def _statements(parts: list[Part]) -> list[ast.stmt]:
    statements: list[ast.stmt] = []
    for part in parts:
        if isinstance(part.node, ast.ClassDef):
            part.node.body = [member.node for member in parts if member.owner is part]
        if part.owner is None:
            statements.append(part.node)
        elif part.owner not in parts:
            statements += _lend(part, *part.owner.defines)
    return statements


def _lend(member: Part, owner: str) -> list[ast.stmt]:
    """Define `member` in a class of no other use, and set it on its real one."""
    for node in ast.walk(member.node):
        if isinstance(node, ast.Call) and ast.unparse(node) == "super()":
            assert isinstance(member.node, ast.FunctionDef)
            node.args = [_name(owner), _name(member.node.args.args[0].arg)]
    statements: list[ast.stmt] = [_parse("class Lender: pass", name=_LENDER, body=[member.node])]
    for name in bound_names([member.node]):
        target = ast.Attribute(_name(owner), name, ast.Store())
        statements.append(ast.Assign([target], ast.Attribute(_name(_LENDER), name, ast.Load())))
    return statements


def _unload(lent: Iterable[Part]) -> list[ast.stmt]:
    body = ast.parse("import sys\ndel sys.modules[__name__]").body
    for member in lent:
        assert member.owner is not None
        owner = _name(*member.owner.defines)
        for name in bound_names([member.node]):
            # MicroPython leaves a deleted attribute's value where the collector still finds it.
            body.append(ast.Assign([ast.Attribute(owner, name, ast.Store())], ast.Constant(None)))
            body.append(ast.Delete([ast.Attribute(owner, name, ast.Del())]))
    return [_parse("def unload(): pass", name=f"{ENTRY}:unload", body=body)]


def _name(name: str) -> ast.Name:
    return ast.Name(name, ast.Load())


def _parse(statement: str, **fields: object) -> ast.stmt:
    node = ast.parse(statement).body[0]
    vars(node).update(fields)
    return node


def _text(statements: list[ast.stmt]) -> str:
    module = ast.Module(statements, [])
    for node in ast.walk(module):
        if getattr(node, "body", None) == []:
            vars(node)["body"] = [ast.Pass()]
        if isinstance(node, ast.Assign):
            _leave_out_brackets(node)
    return ast.unparse(ast.fix_missing_locations(module)) + "\n"


def _leave_out_brackets(node: ast.Assign) -> None:
    """MicroPython allocates a tuple for `a, b = (c, d)`, and none for `a, b = c, d`."""
    if isinstance(node.value, ast.Tuple) and len(node.value.elts) > 1:
        node.value = _name(", ".join(map(ast.unparse, node.value.elts)))
