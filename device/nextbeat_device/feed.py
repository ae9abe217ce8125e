"""A trace as one more sensor, whose samples come down the serial link. Loaded only for replay.

The board asks for each frame by number, so the host never sends more than a board can buffer, and
a damaged frame is simply asked for again. No byte of a frame is Ctrl-C.
"""

from array import array

from nextbeat._viper import const, micropython, ptr8, ptr32
from nextbeat_device.link import ATTENTION, Console
from nextbeat_device.loop import BURST_ROWS, Loop
from nextbeat_device.protocol import READY, seal

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

FRAME = const(0x46)  # F, after ATTENTION; then the size, the body and the body's seal
BODY_BYTES = const(240)  # at most: a whole frame fits the 256 bytes that boards buffer
SEAL_BYTES = const(9)
FRAME_NUMBERS = const(64)

# A number is its 7-bit digits from the lowest, each plus MORE, and then a last of 6 bits plus LAST.
MORE = const(0x80)
LAST = const(0x40)

_MASK = const((1 << 29) - 1)
_SIGN = const(1 << 28)
_FOR_EVER = const(-1)
_ROW_WORDS = const(4)

# Bytes of a frame's body.
_NUMBER = const(0)
_ROW_COUNT = const(1)
_CHANGES = const(2)  # and onwards

# Words of a READY record.
_WANTED = const(1)
_REJECTED = const(2)
_READY_FIELDS = const(2)

_LAST_ROW = const(0)  # where the kernel's state begins


@micropython.viper
def _unpack(rows: ptr32, body: ptr8, state: ptr32, width: int) -> int:
    """Fill rows from the changes in `body`, `width` to a row, and return how many there are."""
    count = body[_ROW_COUNT] - LAST
    source = _CHANGES
    for row in range(count):
        for word in range(width):
            change = shift = 0
            while body[source] >= MORE:
                change |= (body[source] - MORE) << shift
                shift += 7
                source += 1
            change |= (body[source] - LAST) << shift
            source += 1
            value = (state[_LAST_ROW + word] + (change >> 1 ^ 0 - (change & 1))) & _MASK
            state[_LAST_ROW + word] = value
            rows[_ROW_WORDS * row + word] = (value ^ _SIGN) - _SIGN if word else value
    return count


class Feed:
    """The sensor. `read` waits for the host, and does not allocate."""

    rate_hz = poll_ms = 0

    def __init__(self, signal: str, channels: int, counts_per_g: int, reader: "Any") -> None:
        self.signal = signal
        self.channels = channels
        self.counts_per_g = counts_per_g
        self.faults = 0  # damaged frames
        self.loop: Loop  # set by the loop that reads it
        self._reader = reader
        self._width = 1 if signal == "events" else 1 + channels
        self._wanted = 0
        self._byte = bytearray(1)
        self._body = bytearray(BODY_BYTES + 48)  # with room to be sealed
        self._seal = bytearray(SEAL_BYTES)
        self._state = array("i", [0] * _ROW_WORDS)
        self._ready = array("i", [READY, 0, 0])

    def read(self, rows: "array[int]") -> int:
        """Fill `rows` from the next frame. An empty one ends the replay with a summary."""
        self._ask()
        while not self._receive():
            self._ask()
        self._wanted = (self._wanted + 1) % FRAME_NUMBERS
        count = _unpack(rows, self._body, self._state, self._width)
        if not count:
            self.loop.pipeline.summarize()
            self.loop.running = False
        return count

    def _ask(self) -> None:
        self._ready[_WANTED] = self._wanted
        self._ready[_REJECTED] = self.faults
        self.loop.link.write(self._ready, _READY_FIELDS)

    def _receive(self) -> bool:
        """Read a frame. False if it is damaged, or a second copy of one already taken."""
        while self._next_byte() != ATTENTION or self._next_byte() != FRAME:
            pass
        size = 2 * (self._next_byte() - MORE)
        if 0 < size <= BODY_BYTES:
            self._fill(self._body, size)
            self._fill(self._seal, SEAL_BYTES)
            if self._is_sealed(size) and LAST <= self._body[_ROW_COUNT] <= LAST + BURST_ROWS:
                return self._body[_NUMBER] - LAST == self._wanted
        self.faults = (self.faults + 1) & _MASK
        return False

    def _is_sealed(self, size: int) -> bool:
        seal(self._body, size)
        place = 0
        while place < SEAL_BYTES and self._body[size + place] == self._seal[place]:
            place += 1
        return place == SEAL_BYTES

    def _next_byte(self) -> int:
        self._fill(self._byte, 1)
        return self._byte[0]

    def _fill(self, buffer: bytearray, size: int) -> None:
        if not self._reader.readinto(buffer, size):
            raise SystemExit  # the host has gone


class ReplayLoop(Loop):
    """The loop over a `Feed`. It sends every record, however long the host takes to read it."""

    def __init__(
        self, signal: str, channels: int, counts_per_g: int, port: "Any" = None, **settings: "Any"
    ) -> None:
        port = port or Console()
        port.patience_ms = _FOR_EVER
        feed = Feed(signal, channels, counts_per_g, port.reader)
        feed.loop = self
        super().__init__(feed, port, **settings)
        self.link.events = True

    def _attend(self) -> None:
        """The feed owns the port's input, and the board's own clock means nothing to a trace."""
