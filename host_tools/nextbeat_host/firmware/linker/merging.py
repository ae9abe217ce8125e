"""Many modules as one list of statements, with constants in place of their names.

Each global is spelt `module:name` here, so that no two clash and none looks like a local.
"""

import ast
import copy
from collections.abc import Iterable, Iterator, Mapping

import nextbeat

SETUP_MODULE = "nextbeat_setup"
ENTRY = "<entry>"

_VIPER_MODULE = "nextbeat._viper"
_MISSING = f"{ENTRY}:not_linked"
_PRELUDE = """
def not_linked(module):
    raise ImportError("%s was not deployed: run nextbeat deploy again" % module)
"""
_SCOPES = (ast.FunctionDef, ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_ARITHMETIC = (ast.Constant, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop)

Meaning = ast.expr | str  # of a global: what to put in its place, or the module that it is


class LinkError(Exception):
    """Device code does something that the linker cannot follow."""


def is_global(name: str) -> bool:
    return ":" in name


def is_viper(function: ast.FunctionDef) -> bool:
    return [ast.unparse(each) for each in function.decorator_list] == ["micropython.viper"]


def bound_names(nodes: Iterable[ast.AST]) -> Iterator[str]:
    """The names that `nodes` bind in their own scope, once for each time."""
    for node in nodes:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            yield node.id
        elif isinstance(node, ast.alias):
            yield node.asname or node.name.partition(".")[0]
        elif not isinstance(node, _SCOPES):
            if isinstance(node, ast.ExceptHandler) and node.name:
                yield node.name
            yield from bound_names(ast.iter_child_nodes(node))


def merge(entry: str, sources: Mapping[str, str | None], viper: bool) -> list[ast.stmt]:
    """`entry` and all that it imports. A module whose source is None raises ImportError if used."""
    merger = _Merger({**sources, ENTRY: _PRELUDE + entry}, viper)
    merger.load(ENTRY)
    return merger.statements


class _Merger:
    def __init__(self, sources: Mapping[str, str | None], viper: bool) -> None:
        self.sources = sources
        self.viper = viper
        self.statements: list[ast.stmt] = []
        self._meanings: dict[str, dict[str, Meaning]] = {}
        self._from_firmware: set[str] = set()

    def load(self, module: str) -> dict[str, Meaning]:
        if module not in self._meanings:
            meanings = self._meanings.setdefault(module, {})
            body = _Stripper(self.viper).visit(ast.parse(self.sources[module] or "")).body
            bound = list(bound_names(body))
            meanings.update({name: ast.Name(f"{module}:{name}") for name in bound})
            resolver = _Resolver(self, module, meanings)
            kept = []
            for statement in body:
                once = all(bound.count(name) == 1 for name in bound_names([statement]))
                if once and isinstance(statement, ast.Import | ast.ImportFrom):
                    self._import(statement, meanings)
                elif not (once and resolver.note_constant(statement)):
                    kept.append(statement)
            self.statements += kept  # ahead of any module that a function of this one imports
            for statement in kept:
                resolver.visit(statement)
        return self._meanings[module]

    def member(self, module: str, name: str) -> Meaning:
        """What `from module import name` gives."""
        if module == _VIPER_MODULE:
            return ast.Name(name)  # the compiler knows these by their spelling
        if f"{module}.{name}" in self.sources:
            return f"{module}.{name}"
        if module == "nextbeat" and name in nextbeat._MODULES:
            module = f"nextbeat.{nextbeat._MODULES[name]}"
        if self.sources[module] is None:
            return ast.Call(ast.Name(_MISSING, ast.Load()), [ast.Constant(module)], [])
        if name not in self.load(module):
            raise LinkError(f"{module} has no {name}")
        return self._meanings[module][name]

    def _import(self, node: ast.Import | ast.ImportFrom, meanings: dict[str, Meaning]) -> None:
        for alias in node.names:
            module = str(node.module) if isinstance(node, ast.ImportFrom) else alias.name
            local = alias.asname or alias.name
            if "." in local or local == "*":
                raise LinkError(f"cannot link `{ast.unparse(node)}`")
            if module in self.sources:
                is_member = isinstance(node, ast.ImportFrom)
                meanings[local] = self.member(module, alias.name) if is_member else module
                continue
            shared = f"{module}:{alias.name}" if isinstance(node, ast.ImportFrom) else f":{module}"
            meanings[local] = ast.Name(shared)
            if shared not in self._from_firmware:
                self._from_firmware.add(shared)
                single = copy.copy(node)
                single.names = [ast.alias(alias.name, shared)]
                self.statements.append(single)


class _Stripper(ast.NodeTransformer):
    """Takes out what is there for readers and type checkers, and viper's marks outside viper."""

    def __init__(self, viper: bool) -> None:
        self._viper = viper
        self._in_kernel = False

    def visit_If(self, node: ast.If) -> ast.stmt | list[ast.stmt]:
        self.generic_visit(node)
        return node.orelse if ast.unparse(node.test) == "TYPE_CHECKING" else node

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        if node.value is None:
            return None
        return self.generic_visit(ast.copy_location(ast.Assign([node.target], node.value), node))

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if is_viper(node) and not self._viper:
            node.decorator_list = []
        outer, self._in_kernel = self._in_kernel, is_viper(node)
        if not self._in_kernel:
            node.returns = None
        self.generic_visit(node)
        self._in_kernel = outer
        return node

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return node if self._in_kernel else ast.arg(node.arg)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        idle = ("const",) if self._in_kernel else ("const", "ptr8", "ptr16", "ptr32")
        return node.args[0] if isinstance(node.func, ast.Name) and node.func.id in idle else node


class _Resolver(ast.NodeTransformer):
    """Replaces one module's globals with their meanings."""

    def __init__(self, merger: _Merger, module: str, meanings: dict[str, Meaning]) -> None:
        self._merger, self._module, self._meanings = merger, module, meanings
        self._locals: set[str] | None = None  # None at the top of the module
        self._members: set[str] = set()  # while in a class's body

    def note_constant(self, node: ast.stmt) -> bool:
        """Whether `node` only names an integer, which from now on stands in for the name."""
        if not isinstance(node, ast.Assign) or not isinstance(node.targets[0], ast.Name):
            return False
        value = self.visit(copy.deepcopy(node.value))
        if len(node.targets) > 1 or not all(isinstance(n, _ARITHMETIC) for n in ast.walk(value)):
            return False
        number = eval(ast.unparse(value))
        if isinstance(number, int):
            self._meanings[node.targets[0].id] = ast.parse(repr(number), mode="eval").body
        return isinstance(number, int)

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id in self._members and isinstance(node.ctx, ast.Load):
            raise self._refusal(node, "a class's body reads one of its own members")
        return self._replace(node, self._meaning(node))

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        meaning = self._meaning(node)
        if meaning is None:
            return self.generic_visit(node)
        if not isinstance(node.ctx, ast.Load):
            raise self._refusal(node, "another module's global is changed")
        return self._replace(node, meaning)

    def visit_Import(self, node: ast.Import) -> ast.AST:
        if any(alias.name in self._merger.sources for alias in node.names):
            raise self._refusal(node, "write this as `from module import name`")
        return self.generic_visit(node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        """A function's own import of device code becomes an import from the set-up module."""
        if node.module is None or node.module not in self._merger.sources:
            return self.generic_visit(node)
        for alias in node.names:
            meaning = self._merger.member(node.module, alias.name)
            if self._locals is None or not isinstance(meaning, ast.Name):
                raise self._refusal(node, "import this plainly, at the top of a linked module")
            alias.name, alias.asname = meaning.id, alias.asname or alias.name
        node.module = SETUP_MODULE
        return node

    def visit_alias(self, node: ast.alias) -> ast.AST:
        if self._locals is None:
            node.asname = self._binding(node.asname or node.name)
        return node

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> ast.AST:
        node.name = node.name and self._binding(node.name)
        return self.generic_visit(node)

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        if self._locals is not None:
            raise self._refusal(node, "a class inside a class or a function")
        node.name = self._binding(node.name)
        self._locals, self._members = set(), set(bound_names(node.body))
        self.generic_visit(node)
        self._locals, self._members = None, set()
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.name = self._binding(node.name)
        if not is_viper(node):
            node.decorator_list = [self.visit(each) for each in node.decorator_list]
        self.visit(node.args)
        node.body = self._within(node.body, {*bound_names(node.body), *_parameters(node)})
        return node

    def visit_Lambda(self, node: ast.Lambda) -> ast.AST:
        self.visit(node.args)
        [node.body] = self._within([node.body], _parameters(node))
        return node

    def _comprehension(self, node: ast.ListComp) -> ast.AST:
        first = node.generators[0]
        source, first.iter = self.visit(first.iter), ast.Constant(None)  # read from outside
        outer = self._enter(set(bound_names(node.generators)))
        self.generic_visit(node)
        self._locals, self._members = outer
        first.iter = source
        return node

    visit_ListComp = visit_SetComp = visit_DictComp = visit_GeneratorExp = _comprehension  # type: ignore[assignment]

    def _enter(self, names: set[str]) -> tuple[set[str] | None, set[str]]:
        outer = self._locals, self._members
        self._locals, self._members = names | (self._locals or set()), set()
        return outer

    def _within(self, nodes: list, names: set[str]) -> list:  # type: ignore[type-arg]
        outer = self._enter(names)
        nodes = [self.visit(node) for node in nodes]
        self._locals, self._members = outer
        return nodes

    def _binding(self, name: str) -> str:
        return f"{self._module}:{name}" if self._locals is None else name

    def _meaning(self, node: ast.expr) -> Meaning | None:
        if isinstance(node, ast.Name) and node.id not in self._members.union(self._locals or ()):
            return self._meanings.get(node.id)
        if isinstance(node, ast.Attribute) and isinstance(owner := self._meaning(node.value), str):
            return self._merger.member(owner, node.attr)
        return None

    def _replace(self, node: ast.Name | ast.Attribute, meaning: Meaning | None) -> ast.expr:
        if isinstance(meaning, str):
            raise self._refusal(node, f"the module {meaning} is used as a value")
        if isinstance(meaning, ast.Name):
            return ast.Name(meaning.id, node.ctx)
        return node if meaning is None else copy.deepcopy(meaning)

    def _refusal(self, node: ast.stmt | ast.expr, reason: str) -> LinkError:
        return LinkError(f"{self._module}, line {node.lineno}: {reason}")


def _parameters(function: ast.FunctionDef | ast.Lambda) -> set[str]:
    return {node.arg for node in ast.iter_child_nodes(function.args) if isinstance(node, ast.arg)}
