"""Wire simulated sensors to an emulated Pico, and let them sense a recording."""

from collections.abc import Sequence

import numpy as np

from nextbeat_host.emulator import chips
from nextbeat_host.emulator.pico import Pico
from nextbeat_host.errors import InputError
from nextbeat_host.traces import Trace

CHIPS: dict[str, type[chips.Chip]] = {
    "mpu6050": chips.Mpu6050,
    "lsm6ds": chips.Lsm6dsox,
    "lsm6ds3": chips.Lsm6ds3,
    "lis3dh": chips.Lis3dh,
    "max30102": chips.Max30102,
}
_ADC_FULL_SCALE = 4095
_WINDOW_S = np.linspace(-0.0075, 0.0075, 4)  # stands in for a chip's low-pass filter


class Playback:
    """A trace as a sensor would feel it, from the first time asked for, again and again."""

    def __init__(self, trace: Trace) -> None:
        if trace.signal == "events":
            raise InputError(f"{trace.name} holds event times: a sensor needs a waveform")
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


def wire_i2c(pico: Pico, chip: chips.Chip, bus: int = 0) -> None:
    """Put `chip` on one of the Pico's I2C controllers, whichever pins that is given."""
    i2c = pico.mcu.i2c[bus]

    def write(byte: int) -> None:
        chip.write(byte)
        i2c.complete_write(True)

    i2c.on_connect = lambda address, mode: i2c.complete_connect(
        chip.start(address, bool(mode), pico.now_s)
    )
    i2c.on_write_byte = write
    i2c.on_read_byte = lambda _more: i2c.complete_read(chip.read())


def wire_adc(pico: Pico, source: chips.Source, pin: int = 26) -> None:
    """Drive one of the ADC's pins, GP26 to GP29, with a light level."""
    adc = pico.mcu.adc
    convert = adc.on_adc_read

    def read(channel: int) -> None:
        adc.channel_values[pin - 26] = round(source(pico.now_s)[0] * _ADC_FULL_SCALE)
        convert(channel)

    adc.on_adc_read = read
