"""A new emulated Pico that can import the device's code."""

from contextlib import AbstractContextManager

from nextbeat_host import firmware
from nextbeat_host.emulator import Pico, emulated_port
from nextbeat_host.link.ram_modules import MOUNT

_SPEED = 4.0  # at most, while it waits for the host
_FLASH_ADDRESS = 0x1000_0000
_UNUSED_FLASH = 0xC0_0000  # of the emulated chip's 16 MB


def pico_port() -> AbstractContextManager[str]:
    """The name of its port. The code is mounted straight from flash, since sending it over the
    emulated USB or through the filesystem takes ten seconds.
    """
    pico = Pico()
    script, offset = [MOUNT, "from uctypes import bytearray_at"], _UNUSED_FLASH
    for name, contents in firmware.build(firmware.PICO).items():
        pico.mcu.flash[offset : offset + len(contents)] = contents
        script.append(f"add({name!r}, bytearray_at({_FLASH_ADDRESS + offset}, {len(contents)}))")
        offset += len(contents)
    pico.execute("\n".join(script))
    return emulated_port(pico, _SPEED)
