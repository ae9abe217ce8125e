"""From a function's machine code to a list of operations with labels, and back."""

import itertools
import struct

from nextbeat_host.firmware.thumb.instructions import (
    CONDITIONS,
    Op,
    UnfamiliarError,
    decode,
    encode,
    negated,
)

_NOP, _ADD_TO_PC = 0xBF00, 0x4487
_B, _B_IF, _BL_HIGH, _BL_LOW, _LDR_LITERAL = 0xE000, 0xD000, 0xF000, 0xF800, 0x4800
_LITERAL_REACH_WORDS = 255


def disassemble(code: bytes) -> list[Op]:
    """What can be reached from the start, which leaves out padding and literals."""
    halfwords = struct.unpack(f"<{len(code) // 2}H", code[: len(code) & ~1])
    found: dict[int, Op] = {}
    waiting = [0]
    while waiting:
        place = waiting.pop()
        if place in found:
            continue
        if not 0 <= place < len(halfwords):
            raise UnfamiliarError("a jump out of the function")
        found[place] = op = _read(halfwords, place)
        if op.label >= 0:
            waiting.append(op.label)
        if op.kind not in ("jump", "return"):
            waiting.append(place + 1)
    targets = {op.label for op in found.values()}
    ops: list[Op] = []
    for place, op in sorted(found.items()):
        if place in targets:
            ops.append(Op("label", label=place))
        if op.kind in CONDITIONS:
            if ops[-1].kind != "cmp":
                raise UnfamiliarError("a branch without its comparison")
            ops[-1] = op._replace(operands=ops[-1].operands)
        elif op.kind != "nop":
            ops.append(op)
    return ops


def _signed(value: int, bits: int) -> int:
    sign = 1 << bits - 1
    return (value & 2 * sign - 1 ^ sign) - sign


def _read(halfwords: tuple[int, ...], place: int) -> Op:
    """Places, labels and distances count halfwords. The processor measures from two ahead."""
    halfword = halfwords[place]
    if halfword == _NOP:
        return Op("nop")
    if halfword & 0xF800 == _B:
        return Op("jump", label=place + 2 + _signed(halfword, 11))
    if halfword & 0xF000 == _B_IF and halfword >> 8 & 15 < len(CONDITIONS):
        return Op(CONDITIONS[halfword >> 8 & 15], label=place + 2 + _signed(halfword, 8))
    if halfword & 0xF800 == _BL_HIGH and halfwords[place + 1] & 0xF800 == _BL_LOW:
        distance = _signed(halfword << 11 | halfwords[place + 1] & 0x7FF, 22)
        return Op("jump", label=place + 2 + distance)  # the emitter's long jump, and not a call
    if halfword & 0xF800 == _LDR_LITERAL:
        literal = (place + 2 & ~1) + 2 * (halfword & 0xFF)
        value = halfwords[literal] | halfwords[literal + 1] << 16
        if halfwords[place + 1] == _ADD_TO_PC | (halfword >> 8 & 7) << 3:  # or this, by version
            return Op("jump", label=place + 3 + _signed(value, 32) // 2)
        return Op("move", f"r{halfword >> 8 & 7}", (value,))
    return decode(halfword)


def assemble(ops: list[Op]) -> bytes:
    """Machine code with the shortest jumps that reach, then a pool of the long constants."""
    pool = list(dict.fromkeys(int(op.operands[0]) for op in ops if _is_long_constant(op)))
    sizes = [0] * len(ops)
    while True:  # sizes only grow, so this ends
        places = [0, *itertools.accumulate(sizes)]
        labels = {op.label: places[i] for i, op in enumerate(ops) if op.kind == "label"}
        pool_word = (places[-1] + 1) // 2
        pieces = []
        for op, place, size in zip(ops, places, sizes, strict=False):
            piece = encode(op)
            assert piece is not None
            if op.kind != "label" and op.label >= 0:
                piece += _jump(op.kind, labels[op.label] - place - len(piece) - 2)
            elif _is_long_constant(op):
                words = max(pool_word + pool.index(int(op.operands[0])) - (place + 2) // 2, 0)
                if words <= _LITERAL_REACH_WORDS and size <= 1:
                    piece = (_LDR_LITERAL | int(op.dest[1]) << 8 | words,)
            pieces.append(piece + (_NOP,) * (size - len(piece)))
        if sizes == (sizes := [len(piece) for piece in pieces]):
            break
    halfwords = [*itertools.chain(*pieces), *[_NOP] * (places[-1] & 1)]
    return struct.pack(f"<{len(halfwords)}H{len(pool)}I", *halfwords, *pool)


def _is_long_constant(op: Op) -> bool:
    return op.kind == "move" and len(encode(op) or ()) > 2


def _jump(kind: str, distance: int) -> tuple[int, ...]:
    if kind == "jump":
        if -1024 <= distance < 1024:
            return (_B | distance & 0x7FF,)
        return _BL_HIGH | distance >> 11 & 0x7FF, _BL_LOW | distance & 0x7FF
    if -128 <= distance < 128:
        return (_B_IF | CONDITIONS.index(kind) << 8 | distance & 0xFF,)
    far = _jump("jump", distance - 1)
    return _jump(negated(kind), len(far) - 1) + far
