"""The 16-bit Thumb instructions that viper uses, as `dest = kind(*operands)`."""

import functools
from typing import NamedTuple

Operand = str | int  # a register "r0", a word of the stack frame "s3", or a constant


class UnfamiliarError(Exception):
    """Code that this package does not understand well enough to change."""


class Op(NamedTuple):
    """Flags are not modelled: a branch is a comparison and its jump in one, named by condition."""

    kind: str
    dest: str = ""
    operands: tuple[Operand, ...] = ()
    label: int = -1  # that a "label" defines, or that a "jump" or a branch goes to


class _Form(NamedTuple):
    """In `bits`, a to d are registers, s is a word of the frame and i a constant."""

    kind: str
    bits: str
    dest: str
    operands: str
    scale: int = 1


_FORMS = (
    _Form("move", "0100011000aaaddd", "d", "a"),
    _Form("move", "0000000000aaaddd", "d", "a"),
    _Form("move", "00100dddiiiiiiii", "d", "i"),
    _Form("move", "10011dddssssssss", "d", "s"),
    _Form("move", "10010aaassssssss", "s", "a"),
    _Form("add", "0001100bbbaaaddd", "d", "ab"),
    _Form("add", "0001110iiiaaaddd", "d", "ai"),
    _Form("add", "00110dddiiiiiiii", "d", "di"),
    _Form("sub", "0001101bbbaaaddd", "d", "ab"),
    _Form("sub", "0001111iiiaaaddd", "d", "ai"),
    _Form("sub", "00111dddiiiiiiii", "d", "di"),
    _Form("lsl", "00000iiiiiaaaddd", "d", "ai"),
    _Form("lsr", "00001iiiiiaaaddd", "d", "ai"),
    _Form("asr", "00010iiiiiaaaddd", "d", "ai"),
    _Form("and", "0100000000bbbddd", "d", "db"),
    _Form("eor", "0100000001bbbddd", "d", "db"),
    _Form("lsl", "0100000010bbbddd", "d", "db"),
    _Form("lsr", "0100000011bbbddd", "d", "db"),
    _Form("asr", "0100000100bbbddd", "d", "db"),
    _Form("neg", "0100001001aaaddd", "d", "a"),
    _Form("orr", "0100001100bbbddd", "d", "db"),
    _Form("mul", "0100001101bbbddd", "d", "db"),
    _Form("mvn", "0100001111aaaddd", "d", "a"),
    _Form("cmp", "0100001010bbbaaa", "", "ab"),
    _Form("cmp", "00101aaaiiiiiiii", "", "ai"),
    _Form("ldr", "01101iiiiiaaaddd", "d", "ai", 4),
    _Form("ldrh", "10001iiiiiaaaddd", "d", "ai", 2),
    _Form("ldrb", "01111iiiiiaaaddd", "d", "ai"),
    _Form("ldr", "0101100bbbaaaddd", "d", "ab"),
    _Form("ldrh", "0101101bbbaaaddd", "d", "ab"),
    _Form("ldrb", "0101110bbbaaaddd", "d", "ab"),
    _Form("str", "01100iiiiiaaaccc", "", "cai", 4),
    _Form("strh", "10000iiiiiaaaccc", "", "cai", 2),
    _Form("strb", "01110iiiiiaaaccc", "", "cai"),
    _Form("str", "0101000bbbaaaccc", "", "cab"),
    _Form("strh", "0101001bbbaaaccc", "", "cab"),
    _Form("strb", "0101010bbbaaaccc", "", "cab"),
    _Form("address", "10101dddiiiiiiii", "d", "i"),  # of a word of the frame
    _Form("call", "0100011110aaa000", "", "a"),
    _Form("enter", "10110101iiiiiiii", "", "i"),  # push registers and the return address
    _Form("reserve", "101100001iiiiiii", "", "i"),
    _Form("release", "101100000iiiiiii", "", "i"),
    _Form("return", "10111101iiiiiiii", "", "i"),
    _Form("push", "10110100iiiiiiii", "", "i"),
    _Form("pop", "10111100iiiiiiii", "", "i"),
)
_COMMUTATIVE = ("add", "and", "eor", "orr", "mul")
_SHIFTS = ("lsl", "lsr", "asr")

# By their codes, in which the lowest bit negates.
CONDITIONS = ("eq", "ne", "hs", "lo", "mi", "pl", "vs", "vc", "hi", "ls", "ge", "lt", "gt", "le")


def negated(condition: str) -> str:
    return CONDITIONS[CONDITIONS.index(condition) ^ 1]


def is_register(operand: Operand) -> bool:
    return isinstance(operand, str) and operand.startswith("r")


@functools.cache
def decode(halfword: int) -> Op:
    """Any instruction that does not depend on its own address."""
    digits = f"{halfword:016b}"
    for form in _FORMS:
        if all(bit == digit or bit.isalpha() for bit, digit in zip(form.bits, digits, strict=True)):
            dest = str(_field(form, digits, form.dest)) if form.dest else ""
            op = Op(form.kind, dest, tuple(_field(form, digits, name) for name in form.operands))
            if _encode_one(op) is not None:
                return op
    raise UnfamiliarError(f"instruction {halfword:#06x}")


def _field(form: _Form, digits: str, name: str) -> Operand:
    value = int(digits[form.bits.index(name) : form.bits.rindex(name) + 1], 2)
    return value * form.scale if name == "i" else f"{'s' if name == 's' else 'r'}{value}"


@functools.cache
def encode(op: Op) -> tuple[int, ...] | None:
    """The instructions for `op`, less a branch's jump; or None if Thumb cannot say it."""
    if op.kind in CONDITIONS:
        return encode(Op("cmp", "", op.operands))
    if op.kind in ("label", "jump") or (op.kind == "move" and op.operands == (op.dest,)):
        return ()
    if op.kind == "move" and is_register(op.dest) and isinstance(op.operands[0], int):
        return _build_constant(op.dest, op.operands[0])
    orders = [op.operands, op.operands[::-1]] if op.kind in _COMMUTATIVE else [op.operands]
    for operands in orders:
        if (halfword := _encode_one(op._replace(operands=operands))) is not None:
            return (halfword,)
    for first, *rest in orders:  # most instructions overwrite their first operand
        if is_register(op.dest) and is_register(first) and rest and op.dest not in rest:
            copy = _encode_one(Op("move", op.dest, (first,)))
            halfword = _encode_one(Op(op.kind, op.dest, (op.dest, *rest)))
            if copy is not None and halfword is not None:
                return copy, halfword
    return None


def _build_constant(register: str, value: int) -> tuple[int, ...]:
    def then(start: int, kind: str, *constant: int) -> tuple[int, ...]:
        last = _encode_one(Op(kind, register, (register, *constant)))
        assert last is not None
        return (*_build_constant(register, start), last)

    if (halfword := _encode_one(Op("move", register, (value,)))) is not None:
        return (halfword,)
    if value >> 31:
        return then(value ^ 0xFFFFFFFF, "mvn")
    zeros = (value & -value).bit_length() - 1
    if zeros >= 8 or value >> zeros < 256:
        return then(value >> zeros, "lsl", zeros)
    return then(value & ~0xFF, "add", value & 0xFF)


def _encode_one(op: Op) -> int | None:
    if op.kind in _SHIFTS and op.operands[1] == 0:
        return None  # in a shift to the right, 0 stands for 32
    for form in _FORMS:
        if form.kind == op.kind and (halfword := _fill(form, op)) is not None:
            return halfword
    return None


def _fill(form: _Form, op: Op) -> int | None:
    given = (op.dest, *op.operands) if form.dest else op.operands
    fields: dict[str, int] = {}
    for name, operand in zip(form.dest + form.operands, given, strict=True):
        if isinstance(operand, int):
            value, rest = divmod(operand, form.scale)
            fits = name == "i" and not rest
        else:
            value = int(operand[1:])
            fits = name != "i" and (name == "s") != is_register(operand)
        if not fits or value >> form.bits.count(name) or fields.setdefault(name, value) != value:
            return None
    bits = form.bits
    for name, value in fields.items():
        width = bits.count(name)
        bits = bits.replace(name * width, f"{value:0{width}b}")
    return int(bits, 2)
