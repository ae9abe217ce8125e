"""The heap that a pipeline's state takes, and a whole deployed pedometer."""

from nextbeat_device import boot
from nextbeat_device.sensors.mpu6050 import MPU6050
from nextbeat_host import firmware
from nextbeat_host.bench.subject import Subject
from nextbeat_host.deploy.deployment import Request, board_settings, main_for, modules_for
from nextbeat_host.deploy.files import LINKED_MAIN
from nextbeat_host.deploy.program import linked_files
from nextbeat_host.link import mount_modules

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
import {module} as boot
boot.read_settings = lambda *path: settings
boot.open_i2c = lambda **pins: Bus()
loop = boot.load()
{unload}
del boot
loop.step()
"""
_START_LINKED = _START.format(module="nextbeat_setup", unload="boot.unload()")
_START_LIBRARY = _START.format(module="nextbeat_device.boot", unload="")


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
    board = subject.board
    linked = main_for(board.target) == LINKED_MAIN
    if linked:
        mount_modules(board.repl, linked_files(board.target, MPU6050, modules_for(_SENSOR)))
    else:
        board.load(*modules_for(_SENSOR))
    settings = board_settings(Request(), _SENSOR, {}).decode()
    subject.execute(f"import json\n{_BUS}settings = json.loads({settings!r})")
    before = heap_in_use(subject)
    subject.execute(_START_LINKED if linked else _START_LIBRARY)
    after = heap_in_use(subject)
    subject.execute("del loop")
    return after - before


def deployed_pico_heap_bytes(target: firmware.Target) -> int:
    """On an emulated Pico that boots deploy's linked program and reads a simulated MPU-6050.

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
    pico.copy(linked_files(target, MPU6050, modules_for(_SENSOR)))
    settings = board_settings(Request(), _SENSOR, {"bus": 0, "sda": None, "scl": None})
    pico.copy({"main.py": LINKED_MAIN, boot.SETTINGS_FILE: settings}, "/")
    pico.reset()
    for _ in range(2):
        pico.run_until(b"$status", 10 * _SAMPLING_S)
    return in_use() - bare
