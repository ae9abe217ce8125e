"""Which registers and words of the frame hold a value that may yet be read."""

from nextbeat_host.firmware.thumb.instructions import Op

ARGUMENTS = frozenset(("r0", "r1", "r2", "r3"))  # a call may read and overwrite any of them
_NOTHING: frozenset[str] = frozenset()


def written(op: Op) -> frozenset[str]:
    return ARGUMENTS if op.kind == "call" else frozenset((op.dest,))


class Liveness:
    """For each operation: `after`, what is live once it has run, on any path; and `hidden`, what
    it reads besides its operands.
    """

    def __init__(self, ops: list[Op]) -> None:
        self.hidden = _hidden_reads(ops)
        self.after = [_NOTHING] * len(ops)
        self.at_label: dict[int, frozenset[str]] = {}
        before = None
        while before != self.at_label:
            before = dict(self.at_label)
            live = _NOTHING
            for i in reversed(range(len(ops))):
                op = ops[i]
                if op.kind in ("jump", "return"):
                    live = _NOTHING
                if op.kind == "label":
                    self.at_label[op.label] = live
                elif op.label >= 0:
                    live |= self.at_label.get(op.label, _NOTHING)
                self.after[i] = live
                names = [operand for operand in op.operands if isinstance(operand, str)]
                live = (live - written(op)).union(names, self.hidden[i])


def _hidden_reads(ops: list[Op]) -> list[frozenset[str]]:
    """The emitter passes an address in the frame anew to each call that is to use it."""
    frame = frozenset(op.dest for op in ops if op.dest.startswith("s"))
    reads, shown = [], _NOTHING
    for op in ops:
        if op.kind == "address":
            shown = frame
        if op.kind == "call":
            reads.append(ARGUMENTS | shown)
            shown = _NOTHING
        else:
            reads.append(frozenset(("r0",)) if op.kind == "return" else _NOTHING)
    return reads
