"""Which parts of a merged program can ever run, and which of them can run once it has started.

Types are not inferred: reading an attribute reaches every member of that name in every class
that is in use. Only `self` is known to be of its own class's family.
"""

import ast
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from nextbeat_host.firmware.linker.merging import (
    SETUP_MODULE,
    LinkError,
    bound_names,
    is_global,
    is_viper,
)

_BY_NAME = ("getattr", "hasattr", "setattr", "delattr", "__import__")
_REFLECTION = (*_BY_NAME, "globals", "locals", "vars", "dir", "eval", "exec", "__name__")
_UNFOLLOWED = (ast.Global, ast.Nonlocal, ast.AsyncFunctionDef, ast.NamedExpr)


@dataclass(eq=False)
class Part:
    """A statement of a module or of a class. A class itself is a part that holds only its bases.

    Globals are spelt `module:name`, attributes `.name`, and those of `self` `family.name`.
    """

    node: ast.stmt
    owner: "Part | None" = None
    defines: set[str] = field(default_factory=set)
    uses: set[str] = field(default_factory=set)
    uses_later: set[str] = field(default_factory=set)  # once it has imported the set-up module
    stores: set[str] = field(default_factory=set)  # used, and not just called on the spot
    trouble: str = ""

    @property
    def is_class(self) -> bool:
        return isinstance(self.node, ast.ClassDef)


def split_into_parts(statements: Iterable[ast.stmt]) -> list[Part]:
    parts = []
    families: dict[str, str] = {}  # each class's first ancestor
    for node in statements:
        if not isinstance(node, ast.ClassDef):
            parts.append(_describe(node))
            continue
        bases = [ast.unparse(base) for base in node.bases]
        parts.append(owner := Part(node, defines={node.name}, uses=set(bases)))
        if node.decorator_list or node.keywords or bases[1:] or set(bases) - families.keys():
            owner.trouble = f"class {node.name}: it may have one base, from linked code"
        family = families[node.name] = families.get(bases[0], "") if bases else node.name
        parts += [_describe(member, owner, family) for member in node.body]
    return [part for part in parts if not isinstance(part.node, ast.Pass)]


def live_parts(parts: list[Part], roots: Iterable[str]) -> list[Part]:
    """All that `roots` can reach. Raises LinkError if that cannot be known."""
    live = _reach(parts, roots, later=True)
    for part in parts:
        if part.trouble and (part in live or not part.defines):
            raise LinkError(f"cannot link {part.trouble}")
    return [part for part in parts if part in live]


def resident_parts(live: list[Part], start: str, roots: Iterable[str]) -> set[Part]:
    """What the objects that `start` builds still need afterwards, if only `roots` are called."""
    started = _reach(live, [start], later=True)
    classes = {part for part in started if part.is_class}
    functions = [part for part in live if isinstance(part.node, ast.FunctionDef)]
    # A function that was stored may be called at any time.
    stored = {name for part in started for name in part.stores}
    kept = stored & {name for part in functions for name in part.defines}
    kept |= {name for part in started if _must_stay(part) for name in part.defines}
    return _reach(live, [*roots, *kept], later=False, shells=classes)


def _must_stay(part: Part) -> bool:
    """A class's data, the maker of a closure or generator, a descriptor, or a special method."""
    node = part.node
    if not isinstance(node, ast.FunctionDef):
        return part.owner is not None
    lasting = (ast.FunctionDef, ast.Lambda, ast.Yield, ast.YieldFrom)
    return (
        any(isinstance(inner, lasting) for inner in ast.walk(node) if inner is not node)
        or (bool(node.decorator_list) and not is_viper(node))
        or (node.name.endswith("__") and node.name != "__init__")
    )


def _reach(
    parts: list[Part], roots: Iterable[str], later: bool, shells: Iterable[Part] = ()
) -> set[Part]:
    """`shells` are classes that have instances, but that need not be able to make more."""
    reached, used, built, size = set(shells), set(roots), set[Part](), -1
    while size != (size := len(reached) + len(built)):
        for part in parts:
            if part.is_class and part.defines & used:
                built.add(part)
            if part.owner is None:
                wanted = bool(part.defines & used)
            elif ".__init__" in part.defines:
                wanted = part.owner in built
            else:
                special = any(name.endswith("__") for name in part.defines)
                wanted = part.owner in reached and (special or bool(part.defines & used))
            if wanted:
                reached.add(part)
                used |= part.uses | part.uses_later if later else part.uses
    return reached


def _describe(node: ast.stmt, owner: Part | None = None, family: str = "") -> Part:
    part = Part(node, owner, set(bound_names([node])))
    if owner:
        part.defines = {f"{prefix}.{name}" for name in part.defines for prefix in ("", family)}
    if not part.defines or (owner and not isinstance(node, ast.FunctionDef | ast.Assign)):
        part.trouble = f"`{ast.unparse(node)}`"
    inner = list(ast.walk(node))
    calls: dict[ast.AST, ast.Call] = {n.func: n for n in inner if isinstance(n, ast.Call)}
    later = set(_after_imports(inner))
    if [name for each in inner for name in _rebound(each)].count("self") != 1:
        family = ""
    for each in inner:
        name = ""
        if isinstance(each, ast.Attribute):
            of_self = isinstance(each.value, ast.Name) and each.value.id == "self"
            name = f"{family if of_self else ''}.{each.attr}"
        elif isinstance(each, ast.Name) and is_global(each.id):
            name = each.id
        elif isinstance(each, ast.Name) and each.id in _REFLECTION:
            name = _reflected(calls.get(each))
        elif isinstance(each, ast.ImportFrom) and each.module == SETUP_MODULE:
            part.uses_later |= {alias.name for alias in each.names}
            part.stores |= _stored_imports(each, inner, calls)
        if name.endswith(("?", ".__dict__")) or isinstance(each, _UNFOLLOWED):
            where = max(part.defines, default="a module")
            part.trouble = f"`{ast.unparse(calls.get(each, each))}` in {where}"
        elif name:
            is_lent = isinstance(each, ast.Attribute) and each in later
            (part.uses_later if is_lent else part.uses).add(name)
            if each not in calls and not isinstance(getattr(each, "ctx", None), ast.Store):
                part.stores.add(name)
    return part


def _rebound(node: ast.AST) -> list[str]:
    if isinstance(node, ast.arg):
        return [node.arg]
    return [node.id] if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) else []


def _stored_imports(
    node: ast.ImportFrom, inner: list[ast.AST], calls: dict[ast.AST, ast.Call]
) -> set[str]:
    stored = {each.id for each in inner if isinstance(each, ast.Name) and each not in calls}
    return {alias.name for alias in node.names if alias.asname in stored}


def _reflected(call: ast.Call | None) -> str:
    """The attribute that a built-in such as getattr is given, "" for none, or "?" if unknown."""
    if call is None or (function := ast.unparse(call.func)) not in _BY_NAME:
        return "?"
    name = call.args[0 if function == "__import__" else 1]
    if not isinstance(name, ast.Constant) or str(name.value).startswith("nextbeat"):
        return "?"
    return "" if function == "__import__" else f".{name.value!s}"


def _after_imports(nodes: list[ast.AST]) -> Iterator[ast.AST]:
    """Everything that follows an import of the set-up module in the same block."""
    for node in nodes:
        block = getattr(node, "body", None)
        for i, statement in enumerate(block if isinstance(block, list) else ()):
            if isinstance(statement, ast.ImportFrom) and statement.module == SETUP_MODULE:
                for following in block[i + 1 :]:  # type: ignore[index]
                    yield from ast.walk(following)
