"""Local improvements. None adds, drops or reorders a call or an access through a pointer."""

from nextbeat_host.firmware.thumb.instructions import (
    CONDITIONS,
    Op,
    Operand,
    UnfamiliarError,
    encode,
    is_register,
    negated,
)
from nextbeat_host.firmware.thumb.liveness import Liveness, written

_SCRATCH = "r3"
_SPARE_REGISTERS = ("r3", "r2", "r1", "r0", "r6")
_SAVED_BY_ENTER = 0xF0  # r4 to r7
_LOADS = ("ldr", "ldrh", "ldrb")
_FOLDS = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "lsl": lambda a, b: a << (b & 0xFF),
    "neg": lambda a: -a,
    "mvn": lambda a: ~a,
}


def improve(ops: list[Op]) -> list[Op]:
    ops = _branch_directly(_tidy_jumps(_fix_the_frame(ops)))
    before = None
    while ops != before:
        before = ops
        ops = _rename_values(_drop_unused(_propagate(_tidy_jumps(ops))))
    return ops


def _substitute(op: Op, old: Operand, new: Operand) -> Op:
    return op._replace(operands=tuple(new if each == old else each for each in op.operands))


def _fix_the_frame(ops: list[Op]) -> list[Op]:
    """Make sure that the stack pointer stands still from the function's entry to its exit.

    To scale an index, the emitter pushes it, changes it, stores, and pops it. A copy will do.
    """
    if ops[0].kind != "enter" or ~int(ops[0].operands[0]) & _SAVED_BY_ENTER:
        raise UnfamiliarError("the function's entry")
    live, result = Liveness(ops), list(ops)
    for i, op in enumerate(ops):
        if op.kind == "push":
            register = f"r{int(op.operands[0]).bit_length() - 1}"
            change, store, pop = ops[i + 1 : i + 4]
            if (
                int(op.operands[0]).bit_count() == 1
                and (change.kind in ("lsl", "add") and change.dest == register)
                and store.kind.startswith("str")
                and pop == op._replace(kind="pop")
                and _SCRATCH not in live.after[i]
            ):
                scaled = [change._replace(dest=_SCRATCH), _substitute(store, register, _SCRATCH)]
                result[i : i + 4] = [Op("label"), *scaled, Op("label")]
    kinds = [op.kind for op in result[1:-1]]
    while kinds and kinds[0] == "reserve":
        del kinds[0]
    while kinds and kinds[-1] == "release":
        del kinds[-1]
    if {"enter", "reserve", "release", "return", "push", "pop"} & set(kinds):
        raise UnfamiliarError("a moving stack pointer")
    return [op for op in result if op != Op("label")]


def _tidy_jumps(ops: list[Op]) -> list[Op]:
    """Drop unused labels and jumps to the next line, and turn round a branch over a jump."""
    targets = {op.label for op in ops if op.kind != "label"}
    result: list[Op] = []
    for op in ops:
        if op.kind == "label":
            if op.label not in targets:
                continue
            if result[-1] == op._replace(kind="jump"):
                result.pop()
            elif result[-1].kind == "jump" and result[-2].kind in CONDITIONS:
                branch, jump = result[-2:]
                if branch.label == op.label:
                    result[-2:] = [Op(negated(branch.kind), "", branch.operands, jump.label)]
        result.append(op)
    return result


def _branch_directly(ops: list[Op]) -> list[Op]:
    """Where a comparison makes 0 or 1 only for that to be tested, branch on the comparison."""
    ops = _tidy_jumps(ops)
    live, result, i = Liveness(ops), [], 0
    uses = [op.label for op in ops if op.kind != "label"]
    while i < len(ops):
        op = ops[i]
        if op.kind in CONDITIONS and i + 6 < len(ops):
            flag, joined, test = ops[i + 1].dest, ops[i + 2].label, ops[i + 6]
            boolean = [
                Op("move", flag, (0,)),
                Op("jump", label=joined),
                Op("label", label=op.label),
                Op("move", flag, (1,)),
                Op("label", label=joined),
            ]
            if (
                ops[i + 1 : i + 6] == boolean
                and (test.kind in ("eq", "ne") and test.operands == (flag, 0))
                and flag not in live.after[i + 6]
                and uses.count(op.label) == uses.count(joined) == 1
            ):
                kind = op.kind if test.kind == "ne" else negated(op.kind)
                op = Op(kind, "", op.operands, test.label)
                i += 6
        result.append(op)
        i += 1
    return result


def _propagate(ops: list[Op]) -> list[Op]:
    """Between labels, read the original in place of a copy, and a constant as an immediate."""
    result = []
    equal: dict[Operand, Operand] = {}
    for op in ops:
        values = [equal.get(operand, operand) for operand in op.operands]
        if op.kind in _FOLDS and all(isinstance(value, int) for value in values):
            op = Op("move", op.dest, (_FOLDS[op.kind](*values) & 0xFFFFFFFF,))  # type: ignore[operator]
        elif op.kind == "move" and values[0] == equal.get(op.dest, op.dest):
            continue
        else:
            for operand, value in zip(op.operands, values, strict=True):
                simpler = _substitute(op, operand, value)
                size = len(encode(simpler) or ())
                if size == 1 or (size == 2 and op.kind != "move"):
                    op = simpler
        result.append(op)
        if op.kind in ("label", "call"):  # a call may write to the frame
            equal = {}
        elif op.dest:
            equal = {name: value for name, value in equal.items() if op.dest not in (name, value)}
            if op.kind == "move":
                source = op.operands[0]
                if is_register(source) or isinstance(source, int):
                    equal[op.dest] = source
                else:
                    equal[source] = op.dest
    return result


def _drop_unused(ops: list[Op]) -> list[Op]:
    live = Liveness(ops)
    return [
        op
        for op, after in zip(ops, live.after, strict=True)
        if not op.dest or op.dest in after or op.kind in _LOADS
    ]


def _rename_values(ops: list[Op]) -> list[Op]:
    """Compute a short-lived value where it is wanted, or at least in a register."""
    live, ops, first = Liveness(ops), list(ops), 0
    while first < len(ops):
        last = _last_use(ops, live, first)
        if last is not None:
            span = ops[first : last + 1]
            taken = frozenset().union(*live.after[first:last], *map(written, span[1:-1]))
            spilled = not is_register(span[0].dest)
            for register in (span[-1].dest, *(_SPARE_REGISTERS if spilled else ())):
                if is_register(register) and register not in taken:
                    renamed = [span[0]._replace(dest=register)]
                    renamed += [_substitute(op, span[0].dest, register) for op in span[1:]]
                    if _size(renamed) < _size(span) + spilled:
                        ops[first : last + 1] = renamed
                        first = last - 1  # what is known of liveness before there is stale
                        break
        first += 1
    return ops


def _last_use(ops: list[Op], live: Liveness, first: int) -> int | None:
    """Where the value made at `first` is last read, if it is only ever a plain operand."""
    name = ops[first].dest
    if name in live.after[first]:
        for i in range(first + 1, len(ops)):
            op = ops[i]
            if op.kind in ("label", "jump") or name in live.hidden[i]:
                break
            if name in live.at_label.get(op.label, ()):
                break
            if op.kind == "call" and not is_register(name):  # which may write to the frame
                break
            if name in written(op) or name not in live.after[i]:
                return i
    return None


def _size(ops: list[Op]) -> float:
    codes = [encode(op) for op in ops]
    return sum(float("inf") if code is None else len(code) for code in codes)
