"""The heap that a pipeline's state takes, and a whole deployed pedometer."""

import json

from nextbeat_device import boot
from nextbeat_device.sensors.mpu6050 import MPU6050
from nextbeat_host import firmware
from nextbeat_host.bench.subject import Subject
from nextbeat_host.deploy.deployment import modules_for
from nextbeat_host.deploy.files import LIBRARY_MAIN
from nextbeat_host.deploy.request import Request, board_settings

_SENSOR = MPU6050.name
_SAMPLING_S = 1.5

# Stands in for the chip. It imports nothing of the product, which is all still to be counted.
_BUS = """\
class Bus:
    def readfrom_mem_into(self, address, register, buffer):
        buffer[0] = 0x68 if register == 0x75 else 0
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


def pedometer_heap_bytes(subject: Subject) -> int:
    """A pedometer started as at boot, but with a stand-in for the bus. Measure this first."""
    assert subject.board is not None
    subject.board.load(*modules_for(_SENSOR))
    settings = json.dumps(board_settings(Request(), {_SENSOR: {}}))
    subject.execute(f"import json\n{_BUS}settings = json.loads({settings!r})")
    before = heap_in_use(subject)
    subject.execute(_START)
    after = heap_in_use(subject)
    subject.execute("del loop")
    return after - before


def deployed_pico_heap_bytes(target: firmware.Target) -> int:
    """On an emulated Pico that boots what deploy installs and reads a simulated MPU-6050.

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
    attach_sensor(pico, _SENSOR, None)
    pico.copy(firmware.build(target, modules_for(_SENSOR)))
    settings = board_settings(Request(), {_SENSOR: {"bus": 0, "sda": None, "scl": None}})
    pico.copy({"main.py": LIBRARY_MAIN, boot.SETTINGS_FILE: json.dumps(settings).encode()}, "/")
    pico.reset()
    for _ in range(2):
        pico.run_until(b"$status", 10 * _SAMPLING_S)
    return in_use() - bare
