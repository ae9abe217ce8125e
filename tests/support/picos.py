"""Emulated Picos for tests."""

import subprocess
import sys

from nextbeat_host import firmware
from nextbeat_host.emulator import Pico
from support.runtimes import skipping_without

NEXTBEAT = [sys.executable, "-m", "nextbeat_host"]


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
