"""Final names. MicroPython keeps every name that it loads on the heap for good, at some 20 bytes
each, unless its firmware holds the same word. So names that nobody sees are traded for such words.

Functions, classes and public attributes keep theirs, for tracebacks and for the REPL.
"""

import ast
import builtins
import itertools
from collections.abc import Iterable, Iterator

from nextbeat_host.firmware.linker.merging import ENTRY, bound_names, is_global

# The Pico's firmware holds all of these. One that another lacks costs only its bytes.
FIRMWARE_WORDS = """
    acos acosh asin asinh atan atan2 atanh ceil copysign cos cosh degrees erf erfc exp expm1 fabs
    factorial floor fmod frexp gamma isclose isfinite isinf isnan ldexp lgamma log10 log2 modf
    radians sin sinh sqrt tan tanh tau trunc EACCES EADDRINUSE EAGAIN EALREADY EBADF ECONNABORTED
    ECONNREFUSED ECONNRESET EEXIST EHOSTUNREACH EINPROGRESS EINVAL EIO EISDIR ENOBUFS ENODEV ENOENT
    ENOMEM ENOTCONN EOPNOTSUPP EPERM ETIMEDOUT errorcode endswith isalpha isdigit islower isspace
    isupper lstrip rfind rindex rsplit rstrip startswith center partition rpartition splitlines
    fromhex popitem setdefault fromkeys difference difference_update discard intersection
    intersection_update isdisjoint issubset issuperset symmetric_difference union from_bytes
    symmetric_difference_update to_bytes deleter getter setter argv byteorder maxsize version_info
    stderr readline readlines POLLERR POLLHUP modify unregister gmtime localtime mktime sleep_us
    ticks_add ticks_cpu ticks_diff ticks_us time_ns disable enable isenabled mem_alloc mem_free dump
    dumps loads BytesIO IOBase StringIO getvalue seek tell chdir getcwd ilistdir listdir mkdir mount
    rename rmdir stat statvfs umount uname calcsize pack pack_into unpack unpack_from OrderedDict
    deque namedtuple popleft a2b_base64 b2a_base64 hexlify unhexlify getrandbits randint randrange
    uniform kbd_intr mem_info opt_level qstr_info schedule stack_use heapify heappop heappush
""".split()  # noqa: SIM905


def assign_names(statements: list[ast.stmt], keep: Iterable[str]) -> None:
    """Rename in place, but no attribute or parameter that is in `keep`."""
    nodes = [node for statement in statements for node in ast.walk(statement)]
    strings = {n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)}
    fixed = {*keep, *strings, *(n.arg for n in nodes if isinstance(n, ast.keyword) and n.arg)}
    taken = fixed | {name for node in nodes for _, name in _names(node)}

    def spare_words() -> Iterator[str]:
        words = itertools.chain(FIRMWARE_WORDS, (f"v{number}" for number in itertools.count()))
        return (word for word in words if word not in taken)

    variables = spare_words()
    _rename(nodes, _global_names(nodes, variables))
    _rename_parameters(nodes, fixed, list(itertools.islice(variables, 32)))
    _rename_attributes(nodes, fixed, spare_words())


def _names(node: ast.AST) -> Iterator[tuple[str, str]]:
    for field in ("id", "name", "asname", "arg", "attr"):
        if isinstance(name := getattr(node, field, None), str):
            yield field, name


def _rename(nodes: Iterable[ast.AST], new_names: dict[str, str]) -> None:
    for node in nodes:
        for field, name in _names(node):
            setattr(node, field, new_names.get(name, name))


def _global_names(nodes: list[ast.AST], words: Iterator[str]) -> dict[str, str]:
    names = [name for node in nodes for _, name in _names(node) if is_global(name)]
    shown = {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    taken = {node.id for node in nodes if isinstance(node, ast.Name)}
    taken |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    new_names = {}
    for name in sorted(set(names), key=lambda name: (not name.startswith(ENTRY), name)):
        plain = name.partition(":")[2]
        if name not in shown:
            plain = next(words)
        while plain in taken and not name.startswith(ENTRY):
            plain += "_"
        taken.add(plain)
        new_names[name] = plain
    return new_names


def _rename_parameters(nodes: list[ast.AST], fixed: set[str], words: list[str]) -> None:
    """Those that no caller names, in functions with no other scope or kind of binding inside."""
    for function in nodes:
        if isinstance(function, ast.FunctionDef):
            inner = [n for part in (function.args, *function.body) for n in ast.walk(part)]
            variables = [node for node in inner if isinstance(node, ast.Name | ast.arg)]
            binders = (ast.FunctionDef, ast.ExceptHandler, ast.alias)
            unsafe = fixed.union(
                dir(builtins),
                ("self",),
                bound_names(node for node in inner if isinstance(node, binders)),
                (name for node in variables for _, name in _names(node) if name in words),
            )
            parameters = [
                node.arg
                for node in ast.iter_child_nodes(function.args)
                if isinstance(node, ast.arg)
            ]
            free = [word for word in words if word not in unsafe]
            _rename(
                variables, dict(zip((p for p in parameters if p not in unsafe), free, strict=False))
            )


def _rename_attributes(nodes: list[ast.AST], fixed: set[str], words: Iterator[str]) -> None:
    """Private ones that the program itself sets, and that no class defines."""
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    members = {name for n in nodes if isinstance(n, ast.ClassDef) for name in bound_names(n.body)}
    stored = {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
    private = sorted(n for n in stored - members - fixed if n[0] == "_" and not n.endswith("__"))
    _rename(attributes, dict(zip(private, words, strict=False)))
