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

    from nextbeat_device.link import Link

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
_SENSOR = const(2)
_CHANGES = const(3)  # and onwards

# Words of a READY record.
_WANTED = const(1)
_REJECTED = const(2)

_LAST_ROW = const(0)  # where the kernel's state begins


@micropython.viper
def _unpack(rows: ptr32, body: ptr8, state: ptr32, width: int) -> object:
    """Fill rows from the changes in `body`, `width` to a row."""
    source = _CHANGES
    for row in range(body[_ROW_COUNT] - LAST):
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
    return None


def row_width(signal: str, channels: int) -> int:
    """How many words of each row a frame carries."""
    return {"events": 1, "both": _ROW_WORDS}.get(signal, 1 + channels)


class Feed:
    """The host's frames, one after another. Does not allocate after construction."""

    def __init__(self, width: int, link: "Link", reader: "Any") -> None:
        self.sensor = 0  # whose rows the last frame holds
        self.faults = 0  # damaged frames
        self._link = link
        self._reader = reader
        self._width = width
        self._wanted = 0
        self._byte = bytearray(1)
        self._body = bytearray(BODY_BYTES + 48)  # with room to be sealed
        self._seal = bytearray(SEAL_BYTES)
        self._state = array("i", [0] * _ROW_WORDS)
        self._ready = array("i", [READY, 0, 0])

    def receive(self) -> int:
        """Wait for the next frame, and return its count of rows. The last frame has none."""
        self._ask()
        while not self._read_frame():
            self._ask()
        self._wanted = (self._wanted + 1) % FRAME_NUMBERS
        self.sensor = self._body[_SENSOR] - LAST
        return self._body[_ROW_COUNT] - LAST

    def unpack(self, rows: "array[int]") -> None:
        """Fill `rows` from that frame."""
        _unpack(rows, self._body, self._state, self._width)

    def _ask(self) -> None:
        self._ready[_WANTED] = self._wanted
        self._ready[_REJECTED] = self.faults
        self._link.send(self._ready)

    def _read_frame(self) -> bool:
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


class _Played:
    """What a lane asks of the sensor whose samples the feed brings."""

    rate_hz = poll_ms = faults = 0

    def __init__(self, signal: str, channels: int, counts_per_g: int) -> None:
        self.signal, self.channels, self.counts_per_g = signal, channels, counts_per_g


def replay(
    signal: str, channels: int, counts_per_g: int, port: "Any" = None, **settings: "Any"
) -> None:
    """Feed a loop's lanes from the host, and send every record, however slowly it is read."""
    port = port or Console()
    port.patience_ms = _FOR_EVER
    if signal == "both":
        module = __import__("nextbeat_device.wearable_loop", None, None, ("WearableLoop",))
        motion, light = _Played("steps", 3, counts_per_g), _Played("pulse", channels, 0)
        loop = module.WearableLoop(motion, light, port, **settings)
    else:
        sensor: Any = _Played(signal, channels, counts_per_g)
        loop = Loop(sensor, port, **settings)
    loop.link.events = True
    feed = Feed(row_width(signal, channels), loop.link, port.reader)
    count = feed.receive()
    while count:
        lane = loop.lanes[feed.sensor]
        feed.unpack(lane.rows)
        lane.feed(count)
        count = feed.receive()
    for lane in loop.lanes:
        lane.pipeline.summarize()
