"""The heap that a pipeline's state takes, and a whole deployed program."""

import json
from collections.abc import Sequence

from nextbeat_device import boot
from nextbeat_host import firmware
from nextbeat_host.bench.subject import Subject
from nextbeat_host.deploy.deployment import modules_for
from nextbeat_host.deploy.files import LIBRARY_MAIN
from nextbeat_host.deploy.request import Request, board_settings

PEDOMETER = ("mpu6050",)
WEARABLE = ("mpu6050", "max30102")

_SAMPLING_S = 1.5
_PINS = {"bus": 0, "sda": None, "scl": None}

# Stands in for the chips. It imports nothing of the product, which is all still to be counted.
_BUS = """\
class Bus:
    def readfrom_mem_into(self, address, register, buffer):
        buffer[0] = 0x68 if register == 0x75 else 0x15 if register == 0xFF else 0
    def writeto(self, address, buffer):
        pass
"""
_START = """\
import json

from nextbeat_device import boot
boot.read_settings = lambda *path: settings
boot.open_i2c = lambda **pins: Bus()
loop = boot.load()
loop.step()
"""


def heap_in_use(subject: Subject) -> int:
    """After a collection, which WebAssembly puts off until the script has ended."""
    subject.execute("import gc\ngc.collect()")
    return int(subject.value("gc.collect() and 0 or gc.mem_alloc()"))


def state_bytes(subject: Subject, construction: str) -> int:
    """What one more such object takes, once its code has been loaded by a first."""
    subject.execute(f"first = {construction}\nsecond = None")
    before = heap_in_use(subject)
    subject.execute(f"second = {construction}")
    after = heap_in_use(subject)
    subject.execute("first = second = None")
    return after - before


def deployed_heap_bytes(subject: Subject, sensors: Sequence[str]) -> int:
    """The loop for `sensors`, started as at boot. Measure this first.

    Only the emulated Pico has chips: elsewhere a stand-in is the bus.
    """
    assert subject.board is not None
    if subject.board.name == "pico":
        return deployed_pico_heap_bytes(subject.board.target, sensors)
    subject.board.load(*modules_for(*sensors))
    settings = json.dumps(board_settings(Request(), {sensor: {} for sensor in sensors}))
    subject.execute(f"import json\n{_BUS}settings = json.loads({settings!r})")
    before = heap_in_use(subject)
    subject.execute(_START)
    after = heap_in_use(subject)
    subject.execute("del loop")
    return after - before


def deployed_pico_heap_bytes(target: firmware.Target, sensors: Sequence[str] = PEDOMETER) -> int:
    """On an emulated Pico that boots what deploy installs and reads simulated chips.

    That is the heap in use when main.py is interrupted, less that of a board with no files.
    """
    from nextbeat_host.emulator import Pico
    from nextbeat_host.emulator.sensing import attach_sensor

    def in_use() -> int:
        pico.send(b"\x03")
        pico.run_for(0.05)
        pico.send(b"import gc;gc.collect();print('used',gc.mem_alloc(),end='.')\r")
        pico.run_until(b"\nused ", _SAMPLING_S)
        return int(pico.run_until(b".", _SAMPLING_S))

    pico = Pico()
    bare = in_use()
    attach_sensor(pico, ",".join(sensors), None)
    pico.copy(firmware.build(target, modules_for(*sensors)))
    settings = board_settings(Request(), dict.fromkeys(sensors, _PINS))
    pico.copy({"main.py": LIBRARY_MAIN, boot.SETTINGS_FILE: json.dumps(settings).encode()}, "/")
    pico.reset()
    for _ in range(2):
        pico.run_until(b"$status", 10 * _SAMPLING_S)
    return in_use() - bare
