"""Samples survive the wire in both directions, with every intermediate a small integer."""

import io
import types
from array import array

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from nextbeat.records import SECOND, WRAP
from nextbeat_device import feed, recorder
from nextbeat_device.link import Link
from nextbeat_host.link import Decoder
from nextbeat_host.link.samples import frames, unpack_rows
from support.small_ints import checked
from support.wire import MemoryPort

FULL = (1 << 23) - 1
values = st.integers(-FULL, FULL) | st.integers(-70, 70)
steps = st.integers(0, 70) | st.integers(0, WRAP // 2 - 1)
changes = st.lists(st.tuples(steps, values, values, values), min_size=1, max_size=80)
WORST = [(WRAP // 2 - 1, sign * FULL, -sign * FULL, sign * FULL) for sign in (1, -1) * 16]
SMALL_INT_FEED, SMALL_INT_RECORDER = checked(feed, recorder)


def as_block(rows):
    block = np.array(rows, dtype=np.int64)
    block[:, 0] = np.cumsum(block[:, 0])
    return block


def wrapped(block):
    return [(t % WRAP, *rest) for t, *rest in block.tolist()]


@given(changes)
@example(WORST)
def test_frames_reach_the_feed(rows):
    block = as_block(rows)
    sent = [frame for _, frame in frames([block[:5], block[5:]], 4)]
    assert all(len(frame) <= 256 and min(frame[1:]) >= 32 for frame in sent)

    wire = io.BytesIO(b"".join(sent[:-1]))
    reader = types.SimpleNamespace(readinto=lambda to, size: wire.readinto(memoryview(to)[:size]))
    sensor = SMALL_INT_FEED.Feed(4, Link(MemoryPort()), reader)
    burst, received = array("i", [0] * 128), []
    for _ in sent[:-1]:
        count = sensor.receive()
        sensor.unpack(burst)
        received += [tuple(burst[4 * row : 4 * row + 4]) for row in range(count)]
    assert received == wrapped(block)


@given(changes)
@example(WORST)
def test_recorded_rows_reach_the_host(rows):
    rows = wrapped(as_block(rows[:32]))
    link = Link(MemoryPort())
    SMALL_INT_RECORDER.Recorder(link, SECOND).send(array("i", np.ravel(rows).tolist()), len(rows))
    messages = Decoder().feed(bytes(link.port.written))
    assert [row for message in messages for row in unpack_rows(message.record[1:])] == rows
