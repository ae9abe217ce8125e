"""Wire simulated sensors to an emulated Pico's buses."""

from nextbeat_host.emulator import chips
from nextbeat_host.emulator.pico import Pico, answer_i2c

_ADC_FULL_SCALE = 4095


def wire_i2c(pico: Pico, *wired: chips.Chip, bus: int = 0) -> None:
    """Put chips on one of the Pico's I2C controllers, whichever pins that is given."""
    i2c = pico.mcu.i2c[bus]
    chip = wired[0]  # the one last addressed

    def connect(address: int, mode: int) -> None:
        nonlocal chip
        chip = next((other for other in wired if other.address == address), chip)
        answer_i2c(i2c, chip.start(address, bool(mode), pico.now_s))

    def write(byte: int) -> None:
        chip.write(byte)
        i2c.complete_write(True)

    i2c.on_connect = connect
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
