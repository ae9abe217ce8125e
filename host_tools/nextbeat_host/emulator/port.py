"""An emulated Pico's USB serial port as a pty, which pyserial and mpremote open like any other."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterator

from nextbeat_host.emulator.pico import Pico
from nextbeat_host.errors import UnavailableError

_SLICE_S = 0.004
_BACKLOG_BYTES = 1 << 20  # kept for a program that has the port open and is not reading


@contextlib.contextmanager
def emulated_port(pico: Pico, speed: float = 1.0) -> Iterator[str]:
    """Run `pico` in a thread, and give the name of its port. Do not call `pico` meanwhile.

    Simulated time passes at most `speed` times as fast as real time, and slower when the board
    is busy. What the board sends while no program has the port open is lost, as on a real one.
    """
    if sys.platform == "win32":
        raise UnavailableError("the emulated Pico needs a POSIX pty: use Linux, macOS or WSL")
    import tty

    master, slave = os.openpty()
    name = os.ttyname(slave)
    tty.setraw(slave)
    os.close(slave)
    os.set_blocking(master, False)
    stop = threading.Event()
    thread = threading.Thread(target=_serve, args=(pico, master, speed, stop), daemon=True)
    thread.start()
    try:
        yield name
    finally:
        stop.set()
        thread.join()


def _serve(pico: Pico, master: int, speed: float, stop: threading.Event) -> None:
    try:
        while not stop.is_set():
            began_s, began_simulated_s = time.monotonic(), pico.now_s
            _exchange(pico, master)
            pico.step(_SLICE_S * speed)
            due_s = began_s + (pico.now_s - began_simulated_s) / speed
            time.sleep(max(0.0, due_s - time.monotonic()))
    finally:
        os.close(master)


def _exchange(pico: Pico, master: int) -> None:
    try:
        received = os.read(master, 4096)
        is_open = bool(received)
        pico.send(received)
    except BlockingIOError:
        is_open = True
    except OSError:
        is_open = False
    if not is_open:
        pico.output.clear()
    elif pico.output:
        with contextlib.suppress(OSError):
            del pico.output[: os.write(master, pico.output)]
        del pico.output[_BACKLOG_BYTES:]
