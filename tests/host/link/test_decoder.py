import random
import tracemalloc
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nextbeat import records
from nextbeat.records import WRAP
from nextbeat_device import protocol
from nextbeat_host.errors import UnavailableError
from nextbeat_host.link import Decoder
from nextbeat_host.link.timeline import Timeline
from support.wire import line

SAMPLE = Path(__file__).parents[2] / "samples" / "protocol_v1.txt"
REPL_TEXT = (
    b">>> ",
    b'MicroPython v1.27.0; Raspberry Pi Pico with RP2040\r\nType "help()" for more\r\n',
    b'Traceback (most recent call last):\r\n  File "main.py", line 1\r\nOSError: [Errno 5] EIO\r\n',
    b"price: $5 *12345678\r\n",
    b" 7",
)


def damage(text, rng):
    place = rng.randrange(len(text))
    match rng.randrange(5):
        case 0:
            flipped = bytearray(text)
            for _ in range(rng.randint(1, 6)):
                flipped[rng.randrange(len(text))] ^= 1 << rng.randrange(8)
            return bytes(flipped)
        case 1:
            return text[:place] + text[place + rng.randint(1, 40) :]
        case 2:
            return text[:place] + rng.choice(REPL_TEXT) + text[place:]
        case 3:  # stays well formed, so only the checksum can tell
            return text.replace(b"%d" % rng.randrange(10), b"%d" % rng.randrange(10), 2)
    return b""


def test_100000_records_through_damage():
    rng = random.Random(1)
    first = WRAP - 40_000
    sent, pieces, spoiled = {}, [], set()
    for number in range(100_000):
        sequence = (first + number) % WRAP
        sent[sequence] = (records.BEAT, *(rng.randrange(10 ** rng.randint(1, 8)) for _ in range(9)))
        text = line("beat", sequence, *sent[sequence][1:])
        arrived = damage(text, rng) if 0 < number < 99_999 and rng.random() < 0.4 else text
        if text.strip() not in arrived:
            spoiled.add(sequence)
        pieces.append(arrived)
    stream = b"".join(pieces)

    decoder, accepted, done = Decoder(), [], 0
    while done < len(stream):
        size = rng.choice((1, 7, 64, 4096))
        accepted += decoder.feed(stream[done : done + size])
        done += size
        assert sum(len(held) for held in vars(decoder).values() if isinstance(held, bytes)) < 2048

    assert all(message.record == sent[message.sequence] for message in accepted)
    # A line cut short can be completed by the next one's first bytes; none is lost needlessly.
    assert set(sent) - spoiled <= {message.sequence for message in accepted}
    assert len(spoiled) > 30_000
    assert decoder.lost == sum(message.lost for message in accepted) == 100_000 - len(accepted)
    assert decoder.restarts == 0


@pytest.mark.parametrize("junk", [b"$", b"$beat 1", b" 1", b"x", b"\xff\n"])
def test_memory_stays_bounded_without_a_line_end(junk):
    decoder, piece = Decoder(), junk * (2000 // len(junk))
    decoder.feed(b"$beat")
    tracemalloc.start()
    for _ in range(1000):
        assert decoder.feed(piece) == []
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000
    assert [m.record for m in decoder.feed(line("gap", 5, 1, 2))] == [(records.GAP, 1, 2)]


@given(st.lists(st.binary() | st.sampled_from([b"$", b"*", b"$lock 1 2", b"\r\n", b"ABCDEF01"])))
def test_any_bytes_leave_the_next_record_readable(pieces):
    decoder = Decoder()
    assert [message for piece in pieces for message in decoder.feed(piece)] == []
    assert [m.record for m in decoder.feed(line("lock", 0, 9, 1))] == [(records.LOCK, 9, 1)]


@given(st.sampled_from(["beat", "lock", "rows", "later"]), st.lists(st.integers(0, 10**10)))
def test_any_sealed_line_gives_a_whole_record_or_none(name, numbers):
    for message in Decoder().feed(line(name, *numbers)):
        assert name == "rows" or len(message.record) == 1 + records.FIELD_COUNTS[message.record[0]]


def test_a_restart_is_told_from_a_loss():
    decoder = Decoder()
    messages = decoder.feed(b"".join(line("gap", n, 0, 0) for n in (500, 501, 505, 2, 3)))
    assert [m[2:] for m in messages] == [(0, False), (0, False), (3, False), (2, True), (0, False)]


def test_later_kinds_and_fields_are_passed_over():
    decoder = Decoder()
    data = line("gap", 0, 1, 2, 3) + line("oxygen", 1, 97) + line("gap", 2, 4, 5)
    assert [m.record[1:] for m in decoder.feed(data)] == [(1, 2), (4, 5)]
    assert (decoder.lost, decoder.damaged) == (0, 0)


def test_another_version_is_refused_with_the_cure():
    with pytest.raises(UnavailableError, match=r"version 2.*nextbeat deploy"):
        Decoder().feed(line("hello", 0, 2))


def test_the_stored_sample_of_version_1():
    decoder = Decoder()
    found = [message.record for message in decoder.feed(SAMPLE.read_bytes())]
    assert {record[0] for record in found} == set(range(1, protocol.READY + 1))
    assert found[0] == (protocol.START, 1, 0, 3, 8192, 50, 220, 1100, 32, 1, 1)
    assert (records.BEAT, 12345, 12460, 23, 523, 11490, 12868, 12820, 12920, 97) in found
    assert (decoder.lost, decoder.damaged) == (0, 0)


def test_the_timeline_undoes_the_wrap_of_clock_and_count():
    timeline = Timeline()
    for step in range(-3, 4):
        t = WRAP + 500 * step - 50
        beat = (records.BEAT, t, t + 100, WRAP + step, 500, 12000, t + 500, t + 450, t + 550, 90)
        assert timeline.unwrap(tuple(field % WRAP for field in beat)) == beat


def test_the_stored_samples_of_rates_and_of_two_sensors():
    decoder = Decoder()
    found = decoder.feed(SAMPLE.with_name("protocol_v1_rate.txt").read_bytes())
    assert found[-1].record == (records.RATE, 12920, 7210, 0)
    decoder = Decoder()
    found = [m.record for m in decoder.feed(SAMPLE.with_name("protocol_v1_both.txt").read_bytes())]
    pulse_kinds = {record[0] - records.SECOND for record in found if record[0] > records.SECOND}
    assert pulse_kinds == set(range(1, records.RATE + 1)) - {protocol.READY}
    assert (18, 12301, 12440, 17, 420, 14286, 12721, 12680, 12762, 95, 1) in found
    assert (decoder.lost, decoder.damaged) == (0, 0)
