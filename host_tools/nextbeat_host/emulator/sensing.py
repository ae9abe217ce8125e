"""A Pico with simulated sensors that play a recording, chosen by name."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from nextbeat_host.emulator import chips
from nextbeat_host.emulator.pico import Pico
from nextbeat_host.emulator.wiring import wire_adc, wire_i2c
from nextbeat_host.errors import InputError
from nextbeat_host.sensors import ANALOG, SENSED, plain_spelling, sensor_names, signal_of
from nextbeat_host.traces import Trace, simulated
from nextbeat_host.traces.trace import Block, Floats

_CHIPS: dict[str, type[chips.Chip]] = {
    "mpu6050": chips.Mpu6050,
    "lsm6ds": chips.Lsm6dsox,
    "lis3dh": chips.Lis3dh,
    "max30102": chips.Max30102,
}
_VARIANTS: dict[str, type[chips.Chip]] = {"lsm6ds3": chips.Lsm6ds3, "lsm6dso32": chips.Lsm6dso32}
_USUAL_SENSORS = {"steps": "mpu6050", "pulse": "max30102", "both": "mpu6050,max30102"}
_SIMULATIONS: dict[str, Callable[[float], tuple[Any, ...]]] = {
    "steps": simulated.walk,
    "pulse": partial(simulated.pulse, channels=1),
    "both": simulated.run,
}
_SIMULATED_S = 600
_WINDOW_S = np.linspace(-0.0075, 0.0075, 4)  # stands in for a chip's low-pass filter


class Playback:
    """A trace as its sensors would feel it, from the first time asked for, again and again.

    Call it for a trace of one signal. `source` gives each of two, and they keep in step.
    """

    def __init__(self, trace: Trace) -> None:
        rows = np.concatenate(list(trace.blocks()))
        parts = {trace.signal: rows}
        if trace.signal == "both":
            parts = {signal: rows[rows[:, 4] == place] for place, signal in enumerate(SENSED)}
        self._waves = {
            signal: (part[:, 0] * trace.seconds_per_tick, _felt(part, signal, trace.counts_per_g))
            for signal, part in parts.items()
            if len(part)
        }
        self.signals = tuple(self._waves)
        self._length_s = max(rows[:, 0].max() * trace.seconds_per_tick, 1e-3)
        self._began_s: float | None = None

    def rewind(self) -> None:
        """Begin again at the next time asked for."""
        self._began_s = None

    def source(self, signal: str) -> chips.Source:
        """What the sensor of that signal feels."""
        return partial(self._sample, signal)

    def __call__(self, now_s: float) -> Sequence[float]:
        return self._sample(self.signals[0], now_s)

    def _sample(self, signal: str, now_s: float) -> Sequence[float]:
        if self._began_s is None:
            self._began_s = now_s
        at_s = max(now_s - self._began_s, 0) % self._length_s + _WINDOW_S
        t_s, channels = self._waves[signal]
        return [float(np.interp(at_s, t_s, values).mean()) for values in channels]


def _felt(rows: Block, signal: str, counts_per_g: int) -> Floats:
    """Three accelerations in g, or one light level from 0 to 1: a row for each."""
    if signal == "steps":
        return np.ascontiguousarray(rows[:, 1:4].T / counts_per_g)
    light = rows[:, 1] + rows[:, 2]  # one optical channel, or a camera's red and green
    low, high = np.percentile(light, (0.5, 99.5))
    return np.clip([0.2 + 0.6 * (light - low) / max(high - low, 1)], 0, 1)


def attach_sensor(pico: Pico, sensor: str | None, trace: Trace | None) -> str:
    """Wire `sensor`, or two with a comma, to I2C 0 or GP26 to feel `trace`. Returns a line on it.

    With no sensor, the usual ones for the trace are taken; with no trace, a simulated one. The
    trace begins again whenever a driver starts an I2C chip.
    """
    if trace is not None and trace.signal not in _USUAL_SENSORS:
        raise InputError(f"{trace.name} holds event times: a sensor needs a waveform")
    sensor = sensor or _USUAL_SENSORS[trace.signal if trace else "steps"]
    names = sensor_names(sensor, ANALOG)
    trace = trace or _SIMULATIONS[signal_of(*names)](_SIMULATED_S)[0]
    playback = Playback(trace)
    for name in names:
        if signal_of(name) not in playback.signals:
            raise InputError(
                f"{trace.name} holds {playback.signals[0]}, which {name} cannot sense: "
                f"use --sensor {_USUAL_SENSORS[playback.signals[0]]}"
            )
    wired = [
        _model(name, sensor)(playback.source(signal_of(name))) for name in names if name != ANALOG
    ]
    for chip in wired:
        chip.on_identified = playback.rewind
    places = [f"a simulated {type(chip).__name__.upper()} on I2C 0" for chip in wired]
    if wired:
        wire_i2c(pico, *wired)
    if ANALOG in names:
        wire_adc(pico, playback.source("pulse"))
        places.append("a simulated analogue sensor on GP26")
    return f"{' and '.join(places)} play{'s' * (len(places) == 1)} {trace.name}"


def _model(name: str, spelled: str) -> type[chips.Chip]:
    """The chip for a driver. Where it serves several, the user's spelling tells which."""
    variants = [chip for start, chip in _VARIANTS.items() if start in plain_spelling(spelled)]
    return variants[0] if variants and name == "lsm6ds" else _CHIPS[name]
