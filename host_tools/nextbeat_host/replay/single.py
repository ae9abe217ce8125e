"""One trace through one runtime."""

from collections.abc import Callable, Iterator
from typing import Any

from nextbeat import defaults
from nextbeat_host.errors import InputError
from nextbeat_host.link.samples import Block
from nextbeat_host.replay.answer import Answer
from nextbeat_host.replay.description import describe, signal_of
from nextbeat_host.runtimes import Runtime
from nextbeat_host.settings import DEFAULT_PERIOD_MS, Settings
from nextbeat_host.traces import Trace

_ROWS_BETWEEN_REPORTS = 512


def settings_for(
    trace: Trace, particles: int | None = None, seed: int | None = None, alarm: bool = False
) -> Settings:
    """The settings for `trace`. What is not given is as a recording's board had it, or usual."""
    recorded = trace.settings
    if particles is None:
        particles = recorded.particles if recorded else defaults.PARTICLES
    if seed is None:
        seed = recorded.seed if recorded else defaults.SEED
    signal = "both" if trace.has_both else trace.signal
    return Settings(
        signal=signal,
        channels=trace.channels,
        counts_per_g=trace.counts_per_g if signal in ("steps", "both") else 0,
        period_ms=trace.period_ticks or DEFAULT_PERIOD_MS[signal],
        particles=particles,
        seed=seed,
        alarm=alarm or bool(recorded and recorded.alarm),
    )


def replay(
    trace: Trace,
    runtime: Runtime,
    settings: Settings | None = None,
    *,
    events: bool = True,
    progress: Callable[[float], None] | None = None,
) -> Iterator[dict[str, Any]]:
    """The trace's records as they are made, ending with its summaries. Memory stays bounded.

    Without `events`, the candidates are left out. `progress` is told the seconds done so far.
    If the file turns out to be damaged, its summary has an `error`, and InputError follows.
    """
    settings = settings or settings_for(trace)
    has_both = settings.signal == "both"
    damage: list[InputError] = []

    def blocks() -> Iterator[Block]:
        try:
            for block in trace.bursts() if has_both else trace.blocks():
                for first in range(0, len(block), _ROWS_BETWEEN_REPORTS):
                    if progress is not None:
                        progress(float(block[first, 0]) * trace.seconds_per_tick)
                    yield block[first : first + _ROWS_BETWEEN_REPORTS]
        except InputError as error:
            damage.append(error)

    longest_s = settings.period_ms[1] * trace.seconds_per_tick
    answers = {signal: Answer(signal, trace.origin_s, longest_s) for signal in signals_of(trace)}
    is_first = True
    for raw in runtime.run(settings, blocks()):
        if not (answer := answers.get(signal_of(raw[0], settings.signal))):
            continue  # steps that only serve the pulse
        record = describe(raw, trace)
        if record["type"] != "summary":
            answer.update(record)
            if events or record["type"] != "event":
                is_first = False
                yield record
        elif not damage:
            yield record | answer.finish(record)
        elif not is_first:
            yield record | answer.finish(record) | {"error": str(damage[0])}
    if damage:
        raise damage[0]


def signals_of(trace: Trace) -> tuple[str, ...]:
    """The signals that a replay of `trace` has records of."""
    return ("steps", "pulse") if trace.signal == "both" else (trace.signal,)
