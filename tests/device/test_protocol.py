from array import array

from hypothesis import example, given
from hypothesis import strategies as st

from nextbeat import records
from nextbeat_device import protocol
from nextbeat_device.link import Link
from support.small_ints import checked
from support.wire import MemoryPort, line

KINDS = {
    "event": records.EVENT,
    "beat": records.BEAT,
    "lock": records.LOCK,
    "change": records.CHANGE,
    "gap": records.GAP,
    "summary": records.SUMMARY,
    "alarm": records.ALARM,
    "rate": records.RATE,
    "start": protocol.START,
    "hello": protocol.HELLO,
    "status": protocol.STATUS,
    "rows": protocol.ROWS,
    "ready": protocol.READY,
}
KINDS |= {"pulse" + name: records.SECOND + kind for name, kind in KINDS.items()}
LARGEST = records.WRAP - 1
numbers = st.integers(0, LARGEST) | st.sampled_from([10**n - k for n in range(9) for k in (0, 1)])
(SMALL_INT_PROTOCOL,) = checked(protocol)


@given(st.sampled_from(sorted(KINDS)), numbers, st.lists(numbers, max_size=10))
@example("hello", LARGEST, [LARGEST] * 10)
def test_a_line_is_what_printf_and_zlib_give(name, sequence, fields):
    buffer = bytearray(160) if name.startswith("pulse") else Link(MemoryPort()).line
    record = array("i", [KINDS[name], *fields])
    length = SMALL_INT_PROTOCOL.encode(buffer, record, len(fields), sequence)
    length = SMALL_INT_PROTOCOL.seal(buffer, length)
    assert buffer[: length - 2].rstrip(b" ") + buffer[length - 2 : length] == line(
        name, sequence, *fields
    )
    assert length % 32 == 0


def test_the_links_kinds_follow_the_cores():
    assert (records.ALARM + 1, protocol.READY + 1) == (protocol.START, records.RATE)
    named = [kind for kind, name in enumerate(protocol.NAMES.split(), 1) if name != b"-"]
    assert named == [*range(1, records.RATE + 1), records.SECOND]


def test_candidates_are_sent_only_when_asked_for():
    link = Link(MemoryPort())
    event = array("i", [records.EVENT, 1, 2, 3, 4, 5])
    link.send(event)
    assert not link.port.written
    link.events = True
    link.send(event)
    assert link.port.written.startswith(b"$event 0 1 2 3 4 5*")
