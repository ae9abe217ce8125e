"""Nothing is allocated from sample in to bytes out. `ulab` and `pico` have 31-bit integers."""

import contextlib
import functools
import inspect
import itertools
from pathlib import Path

import pytest

import support.wire
from nextbeat import records
from nextbeat_device import protocol
from nextbeat_host.firmware.compiler import compile_source
from nextbeat_host.link import BoardError, Decoder, mount_modules
from nextbeat_host.replay import settings_for
from nextbeat_host.traces import simulated
from support import words
from support.runtimes import board

PROBE = Path(support.wire.__file__).with_name("allocation_probe.py").read_text()
RHYTHM, FULL_SCALE_RHYTHM, FULL_SCALE_NOISE, PINNED, NOISE, STILL, GAP, MISSING = range(8)
HOUR_MS = 3_600_000
SIGNALS = [("steps", 3), ("pulse", 3), ("pulse", 1), ("events", 0)]
CASES = [
    *(
        (name, *signal, locked)
        for name in ("micropython", "ulab")
        for signal in SIGNALS
        for locked in (True, False)
    ),
    ("pico", "steps", 3, True),
    pytest.param("pico", "pulse", 3, False, marks=pytest.mark.slow),
]


def plan(each_ms, still_ms):
    hard = [(kind, each_ms) for kind in (FULL_SCALE_RHYTHM, FULL_SCALE_NOISE, PINNED, NOISE)]
    return [(RHYTHM, 12_000), *hard, (STILL, still_ms), (GAP, HOUR_MS), (RHYTHM, each_ms)]


def load_probe(runtime):
    runtime.load("nextbeat.pedometer", "nextbeat.pulse_monitor", "nextbeat.event_monitor")
    runtime.load("nextbeat.alarm", script=PROBE)
    built = compile_source(PROBE, "probe", runtime.target)
    mount_modules(runtime.repl, {"probe.mpy" if runtime.target.mpy_version else "probe.py": built})


def probe(runtime, *arguments, **options):
    """The records that came out, the heap's growth, and all bytes that were asked of the heap."""
    # WebAssembly's poll always claims that input is waiting.
    options["polls_input"] = runtime.name != "ulab"
    printed = runtime.repl.run(f"import probe\nprobe.probe(*{arguments}, **{options})", 120)
    held, asked = map(int, printed.split()[-2:])
    return Decoder().feed(printed.encode()), held, asked


def wraps(messages, kind, field):
    values = [m.record[field] for m in messages if m.record[0] == kind]
    return max(values) > records.WRAP - 10_000 and min(values) < 10_000


@pytest.fixture(scope="module")
def probed():
    """Opens each runtime once."""
    with contextlib.ExitStack() as stack:

        @functools.cache
        def opened(name):
            runtime = stack.enter_context(board(name))
            load_probe(runtime)
            return runtime

        yield opened


@pytest.mark.parametrize(("name", "signal", "channels", "locked"), CASES)
def test_hard_inputs_allocate_nothing(probed, name, signal, channels, locked):
    runtime = probed(name)
    still_ms = HOUR_MS if channels == 3 else 60_000
    # The Pico is too slow for an hour of samples, so its hour is the gap.
    steps = plan(3000, 3000) if name == "pico" else plan(30_000, still_ms)
    messages, held, asked = probe(runtime, signal, channels, steps, locked)
    assert held == 0
    assert asked == 0 or (runtime.target.arch is None and not locked)  # frames: see the manual
    kinds = {message.record[0] for message in messages}
    assert kinds >= {records.LOCK, records.SUMMARY, protocol.STATUS, protocol.HELLO}
    assert signal == "events" or records.GAP in kinds
    assert wraps(messages, records.BEAT, words.T_MS)
    assert wraps(messages, records.BEAT, words.BEAT_COUNT)
    assert messages[1].sequence > messages[-1].sequence


@pytest.mark.parametrize(
    ("name", "channels", "locked"),
    [
        ("micropython", 3, False),
        ("ulab", 1, True),
        ("ulab", 3, False),
        pytest.param("pico", 1, True, marks=pytest.mark.slow),
    ],
)
def test_nor_do_they_on_either_of_two_sensors(probed, name, channels, locked):
    runtime = probed(name)
    if name == "pico":
        pairs = [(FULL_SCALE_RHYTHM, FULL_SCALE_NOISE), (MISSING, PINNED), (PINNED, MISSING)]
        each_ms = 3000
    else:
        kinds = (RHYTHM, FULL_SCALE_RHYTHM, FULL_SCALE_NOISE, PINNED, MISSING)
        pairs, each_ms = itertools.product(kinds, kinds), 20_000
    hard = [(*pair, each_ms) for pair in pairs]
    steps = [(RHYTHM, RHYTHM, 12_000), *hard, (GAP, GAP, HOUR_MS), (RHYTHM, RHYTHM, each_ms)]
    messages, held, asked = probe(runtime, "both", channels, steps, locked)
    assert held == 0
    assert asked == 0 or (runtime.target.arch is None and not locked)
    kinds = {message.record[0] for message in messages}
    for kind in (records.BEAT, records.GAP, records.SUMMARY, protocol.STATUS, protocol.HELLO):
        assert kinds >= {kind, records.SECOND + kind}
    assert wraps(messages, records.BEAT, words.BEAT_COUNT)
    assert wraps(messages, records.SECOND + records.RATE, words.AT_MS)


@pytest.mark.parametrize("signal", ["steps", "both"])
@pytest.mark.parametrize("name", ["micropython", "ulab"])
def test_recording_allocates_nothing(probed, name, signal):
    runtime = probed(name)
    steps = [(FULL_SCALE_NOISE, FULL_SCALE_NOISE, 2000), (RHYTHM, RHYTHM, 2000)]
    messages, held, asked = probe(runtime, signal, 3, steps, False, recording=True)
    assert held == 0
    assert asked == 0 or runtime.target.arch is None
    assert sum(message.record[0] == protocol.ROWS for message in messages) > 10


@pytest.mark.parametrize("flaw", ["int(value / 10 + 0.01)", "value * (1 << 20) // (10 << 20)"])
def test_the_check_fails_for_a_float_or_an_overflow(flaw):
    source = inspect.getsource(protocol)
    assert source.count("value // 10") == 1
    with board("ulab") as runtime:
        load_probe(runtime)
        flawed = compile_source(source.replace("value // 10", flaw), "protocol", runtime.target)
        suffix = "mpy" if runtime.target.mpy_version else "py"
        mount_modules(runtime.repl, {f"nextbeat_device/protocol.{suffix}": flawed})
        assert probe(runtime, "steps", 3, [(RHYTHM, 5000)], False)[1] > 0
        with pytest.raises(BoardError, match="MemoryError"):
            probe(runtime, "steps", 3, [(RHYTHM, 5000)], True)


def test_the_loop_runs_without_viper_heap_lock_or_kbd_intr():
    with board("micropython-bytecode") as runtime:
        runtime.load("nextbeat.pedometer", "nextbeat_device.feed")
        runtime.repl.run("import sys\nclass Bare:\n const = int\nsys.modules['micropython'] = Bare")
        trace, true_steps = simulated.walk(20)
        *_, summary = runtime.run(settings_for(trace), trace.blocks())
        assert summary[2] == pytest.approx(len(true_steps), abs=3)
