"""Emulated Picos for tests."""

import dataclasses
import subprocess
import sys

from nextbeat_host import firmware
from nextbeat_host.emulator import Pico
from nextbeat_host.runtimes.process import micropython_command
from support.runtimes import skipping_without

NEXTBEAT = [sys.executable, "-m", "nextbeat_host"]
_ASK_MPY = "import sys; print(sys.implementation._mpy)"


def new_pico(*modules, script=""):
    """A Pico from blank flash, given `modules` and whatever they or `script` import."""
    with skipping_without("pico"):
        pico = Pico()
    if needed := firmware.import_closure(*modules, script=script):
        pico.copy(firmware.build(firmware.PICO, needed))
    return pico


def mpremote(port, *words):
    """What the stock mpremote prints."""
    command = [sys.executable, "-m", "mpremote", "connect", port, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=900).stdout


def unix_micropython(script, folder, target, *options):
    """Run `script` on MicroPython's unix port, with the device's code built into `folder`."""
    with skipping_without("micropython"):
        command = micropython_command()
    emitter = subprocess.run([*command, "-c", _ASK_MPY], capture_output=True, check=True).stdout
    arch = target.arch and firmware.Target.from_mpy(int(emitter)).arch
    firmware.write_tree(firmware.build(dataclasses.replace(target, arch=arch)), folder)
    result = subprocess.run(
        [*command, *options, "-c", script], cwd=folder, capture_output=True, text=True, timeout=60
    )
    return result.stdout + result.stderr
