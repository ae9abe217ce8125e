"""Tightened machine code must compute what mpy-cross's own does, on the emulated RP2040."""

import random

import pytest

from nextbeat_host import firmware
from nextbeat_host.firmware import compiler, thumb
from nextbeat_host.firmware.thumb.instructions import Op, UnfamiliarError, decode, encode
from nextbeat_host.firmware.thumb.mpy import map_viper_code
from support.picos import new_pico

CONSTANTS = (0, 1, 2, 3, 7, 8, 31, 255, 256, 1000, 32760, 1 << 20, 0x1FFFFFFF, -1, -320, -99999)
VARIABLES = "abcde"
RUN = """
from array import array
import plain, tight
for module in plain, tight:
    results = []
    for number in range(%d):
        for a, b in (0, 0), (5, -7), (-100000, 77777):
            words, halves = array("i", range(-9, 39)), array("H", range(48))
            octets = bytearray(range(200, 248))
            try:
                result = getattr(module, "f%%d" %% number)(words, halves, octets, a, b)
            except ValueError:
                result = "raised"
            results.append((result, hash(bytes(words) + bytes(halves) + octets), sum(words)))
    print(results)
"""
HELPER = """
def helper(x, y):
    if x & 15 == 3:
        raise ValueError
    return x % 1000 - y % 10
"""


class Writer:
    """Writes random kernels."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice

    def element(self):
        index = self.pick([self.random.randrange(48), f"({self.pick(VARIABLES)} & 31) + 5"])
        return f"{self.pick(['words', 'words', 'halves', 'octets'])}[{index}]"

    def value(self, depth=3):
        if depth == 0 or self.random.random() < 0.2:
            return self.pick([*VARIABLES, f"({self.pick(CONSTANTS)})", self.element()])
        left, right = f"({self.pick(VARIABLES)} + {self.value(depth - 1)})", self.value(depth - 1)
        return self.pick(
            [
                *(f"({left} {operator} {right})" for operator in "+-*&|^"),
                f"({right} - {left})",
                f"({left} {self.pick(['<<', '>>'])} {self.random.randrange(32)})",
                f"({left} {self.pick(['<<', '>>'])} ({right} & 31))",
                f"({left} {self.pick(['//', '%'])} (({right} & 255) + 1))",
                f"({left} if {self.condition(depth - 1)} else {right})",
                f"int({self.comparison(depth - 1)})",
            ]
        )

    def comparison(self, depth):
        operator = self.pick(["<", "<=", ">", ">=", "==", "!="])
        return f"{self.pick([*VARIABLES, self.element()])} {operator} {self.value(depth)}"

    def condition(self, depth=1):
        first, second = self.comparison(depth), self.comparison(0)
        plain = self.pick(VARIABLES)
        return self.pick([first, f"{first} and {second}", f"not {plain} or {second}", plain])

    def block(self, length, depth):
        lines = []
        for _ in range(length):
            target = self.pick([self.pick(VARIABLES), self.element()])
            kind = self.random.randrange(11 if depth else 7)
            if kind < 5:
                lines.append(f"{target} {self.pick(['=', '+=', '^='])} {self.value()}")
            elif kind == 5:
                lines.append(f"{target} = {self.pick(VARIABLES)} = {self.value(1)}")
            elif kind == 6:
                lines.append(f"{target} = int(helper({self.pick(VARIABLES)}, {self.value(1)}))")
            else:
                loop = f"for i{depth} in range({self.pick(VARIABLES)} & 3):"
                lines.append(loop if kind == 7 else f"if {self.condition()}:")
                lines += [" " + line for line in self.block(self.pick([1, 1, 2]), depth - 1)]
                if kind == 7:
                    lines += [f" if {self.condition()}:", "  " + self.pick(["break", "continue"])]
                elif kind == 8:
                    lines += ["else:", *(" " + line for line in self.block(2, depth - 1))]
        return lines

    def kernel(self, name, length):
        body = ["c = 1", "d = a", "e = -5", "for _ in range(2):"]
        body += [*(" " + line for line in self.block(length, 2)), "return a + b + c + d + e"]
        head = f"def {name}(words: ptr32, halves: ptr16, octets: ptr8, a: int, b: int) -> int:"
        return "\n ".join([f"@micropython.viper\n{head}", *body]) + "\n"


def untightened(source, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(compiler, "tighten", bytes)
        return compiler.compile_source.__wrapped__(source, "kernels", firmware.PICO)


def viper_sizes(mpy):
    sizes = []
    assert map_viper_code(mpy, lambda code: sizes.append(len(code)) or code) == mpy
    return sizes


def compare_random_kernels(seed, monkeypatch):
    writer, lengths = Writer(seed), [2] * 5 + [5] * 3 + [24]
    source = HELPER + "".join(writer.kernel(f"f{i}", n) for i, n in enumerate(lengths))
    plain = untightened(source, monkeypatch)
    tight = thumb.tighten(plain)
    pico = new_pico()
    pico.copy({"plain.mpy": plain, "tight.mpy": tight})
    expected, found = pico.execute(RUN % len(lengths)).splitlines()
    assert found == expected
    return viper_sizes(plain), viper_sizes(tight)


def test_random_kernels_give_the_same_results_and_leave_the_same_memory(monkeypatch):
    before, after = compare_random_kernels(1, monkeypatch)
    assert all(new < old for old, new in zip(before, after, strict=True))
    assert max(after) > 2048  # beyond the reach of short jumps and of the literal pool


def test_every_kernel_that_ships_is_understood(monkeypatch):
    for path, _ in firmware.sources.source_paths().values():
        if "@micropython.viper\n" in (source := path.read_text()):
            plain = untightened(source, monkeypatch)
            sizes = zip(viper_sizes(plain), viper_sizes(thumb.tighten(plain)), strict=True)
            assert all(new < old for old, new in sizes), path.name


def test_a_kernel_that_handles_exceptions_is_left_alone(monkeypatch):
    source = "@micropython.viper\ndef f(g):\n try:\n  g()\n except OSError:\n  pass\n"
    plain = untightened(source, monkeypatch)
    assert thumb.tighten(plain) == plain


@pytest.mark.parametrize(
    ("op", "halfwords"),
    [  # as LLVM assembles them
        (Op("add", "r1", ("r2", 7)), (0x1DD1,)),
        (Op("add", "r1", ("r2", 8)), (0x4611, 0x3108)),
        (Op("mul", "r1", ("r2", "r1")), (0x4351,)),
        (Op("strh", "", ("r0", "r4", 62)), (0x87E0,)),
        (Op("move", "s3", ("r5",)), (0x9503,)),
        (Op("asr", "r1", ("r2", "r1")), None),
        (Op("asr", "r1", ("r1", 0)), None),
        (Op("ldr", "r0", ("r4", 128)), None),
    ],
)
def test_encodings(op, halfwords):
    assert encode(op) == halfwords


@pytest.mark.parametrize("halfword", [0x4148, 0x4478, 0x4700, 0x1008])  # adc, add pc, bx, asr 32
def test_instructions_outside_the_model_are_refused(halfword):
    with pytest.raises(UnfamiliarError):
        decode(halfword)
