"""Emulated Picos for tests."""

import dataclasses
import subprocess
import sys
from pathlib import PurePosixPath

from littlefs import LittleFS, UserContext

from nextbeat_host import firmware
from nextbeat_host.emulator import Pico
from nextbeat_host.runtimes.process import micropython_command
from support.runtimes import skipping_without

NEXTBEAT = [sys.executable, "-m", "nextbeat_host"]
_ASK_MPY = "import sys; print(sys.implementation._mpy)"
_FLASH_BYTES, _BLOCK_BYTES = 2 << 20, 4096


class _QuickPico(Pico):
    """Has its files written by the host's littlefs, in place of ten seconds of the board's."""

    def copy(self, files, folder="/lib"):
        blocks = int(self.execute("import rp2\nprint(rp2.Flash().ioctl(4, 0))"))
        region = slice(_FLASH_BYTES - blocks * _BLOCK_BYTES, _FLASH_BYTES)
        flash = UserContext(buffer=bytearray(self.mcu.flash[region]))
        disk = LittleFS(flash, block_size=_BLOCK_BYTES, block_count=blocks, prog_size=256)
        for name, contents in files.items():
            path = PurePosixPath(folder, name)
            disk.makedirs(str(path.parent), exist_ok=True)
            with disk.open(str(path), "wb") as file:
                file.write(contents)
        self.mcu.flash[region] = flash.buffer
        self.execute("pass")  # its soft reset mounts the filesystem again


def new_pico(*modules, script=""):
    """A Pico from blank flash, given `modules` and whatever they or `script` import."""
    with skipping_without("pico"):
        pico = _QuickPico()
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
