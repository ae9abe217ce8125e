"""A Pico with a simulated sensor that plays a recording, chosen by name."""

from collections.abc import Sequence

import numpy as np

from nextbeat_host.emulator import chips
from nextbeat_host.emulator.pico import Pico
from nextbeat_host.emulator.wiring import wire_adc, wire_i2c
from nextbeat_host.errors import InputError
from nextbeat_host.sensors import ANALOG, I2C_DRIVERS, plain_spelling, sensor_name
from nextbeat_host.traces import Trace, simulated

_CHIPS: dict[str, type[chips.Chip]] = {
    "mpu6050": chips.Mpu6050,
    "lsm6ds": chips.Lsm6dsox,
    "lis3dh": chips.Lis3dh,
    "max30102": chips.Max30102,
}
_VARIANTS: dict[str, type[chips.Chip]] = {"lsm6ds3": chips.Lsm6ds3, "lsm6dso32": chips.Lsm6dso32}
_USUAL_SENSORS = {"steps": "mpu6050", "pulse": "max30102"}
_SIMULATED_S = 600
_WINDOW_S = np.linspace(-0.0075, 0.0075, 4)  # stands in for a chip's low-pass filter


class Playback:
    """A trace as a sensor would feel it, from the first time asked for, again and again."""

    def __init__(self, trace: Trace) -> None:
        rows = np.concatenate(list(trace.blocks()))
        self._t_s = rows[:, 0] * trace.seconds_per_tick
        self._began_s: float | None = None
        if trace.signal == "steps":
            self._channels = np.ascontiguousarray(rows[:, 1:].T / trace.counts_per_g)
        else:
            light = rows[:, 1] + rows[:, 2]  # one optical channel, or a camera's red and green
            low, high = np.percentile(light, (0.5, 99.5))
            self._channels = np.clip([0.2 + 0.6 * (light - low) / max(high - low, 1)], 0, 1)

    def rewind(self) -> None:
        """Begin again at the next time asked for."""
        self._began_s = None

    def __call__(self, now_s: float) -> Sequence[float]:
        if self._began_s is None:
            self._began_s = now_s
        at_s = (now_s - self._began_s) % max(self._t_s[-1], 1e-3) + _WINDOW_S
        return [float(np.interp(at_s, self._t_s, values).mean()) for values in self._channels]


def attach_sensor(pico: Pico, sensor: str | None, trace: Trace | None) -> str:
    """Wire `sensor` to I2C 0 or GP26 and let it feel `trace`. Returns a line that says so.

    With no sensor, the usual one for the trace is taken; with no trace, a simulated one. An I2C
    chip's trace begins again whenever a driver starts it.
    """
    if trace is not None and trace.signal not in _USUAL_SENSORS:
        raise InputError(f"{trace.name} holds event times: a sensor needs a waveform")
    sensor = sensor or _USUAL_SENSORS[trace.signal if trace else "steps"]
    name = sensor_name(sensor, ANALOG)
    signal = "pulse" if name == ANALOG else I2C_DRIVERS[name].signal
    if trace is None and signal == "steps":
        trace = simulated.walk(_SIMULATED_S)[0]
    elif trace is None:
        trace = simulated.pulse(_SIMULATED_S, channels=1)[0]
    elif trace.signal != signal:
        raise InputError(
            f"{trace.name} holds {trace.signal}, which {name} cannot sense: "
            f"use --sensor {_USUAL_SENSORS[trace.signal]}"
        )
    playback = Playback(trace)
    if name == ANALOG:
        wire_adc(pico, playback)
        return f"a simulated analogue sensor on GP26 plays {trace.name}"
    model = _CHIPS[name]
    for start, variant in _VARIANTS.items():
        if plain_spelling(sensor).startswith(start):
            model = variant
    chip = model(playback)
    chip.on_identified = playback.rewind
    wire_i2c(pico, chip)
    return f"a simulated {model.__name__.upper()} on I2C 0 plays {trace.name}"
