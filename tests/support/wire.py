"""Both ends of the link without hardware: lines, a sensor that plays rows, and a board on a pty."""

import contextlib
import os
import threading
import tty
import zlib

import numpy as np

from nextbeat.records import WRAP
from nextbeat_device.loop import Loop
from nextbeat_device.wearable_loop import WearableLoop
from nextbeat_host.link import StreamPort


def line(name, *numbers):
    """A record's line, written without the device's encoder."""
    text = " ".join(["$" + name, *map(str, numbers)]).encode()
    return text + b"*%08X\r\n" % zlib.crc32(text)


class Clock:
    """Simulated milliseconds."""

    def __init__(self, now_ms=0):
        self.now_ms = now_ms

    def __call__(self):
        return self.now_ms % (1 << 30)

    def drive_loops(self, monkeypatch):
        for module in ("loop", "wearable_loop"):
            monkeypatch.setattr(f"nextbeat_device.{module}.ticks_ms", self)
        return self

    def sleep_ms(self, duration_ms):
        self.now_ms += duration_ms


class PlayedSensor:
    """Queues a trace's rows as `clock` passes, in a FIFO that forgets all but the last 32."""

    poll_ms = 120
    faults = 0

    def __init__(self, trace, clock, signal=None):
        self.signal, self.rate_hz = signal or trace.signal, trace.rate_hz
        self.channels = 3 if self.signal == "steps" else trace.channels
        self.counts_per_g = trace.counts_per_g if self.signal == "steps" else 0
        self._clock = clock
        self._rows = np.concatenate(list(trace.blocks()))
        if trace.signal == "both":
            self._rows = self._rows[self._rows[:, 4] == (signal == "pulse"), :4]
        self._rows[:, 0] += clock.now_ms
        self._next = 0

    @property
    def is_spent(self):
        return self._next == len(self._rows)

    def read(self, rows):
        end = int(np.searchsorted(self._rows[:, 0], self._clock.now_ms, "right"))
        burst = self._rows[max(self._next, end - 32) : end].copy()
        burst[:, 0] %= WRAP
        self._next = end
        for place, word in enumerate(burst.ravel().tolist()):
            rows[place] = word
        return len(burst)


def played_loop(trace, clock, port, **settings):
    """The loop for the trace's one or two sensors."""
    if trace.signal != "both":
        return Loop(PlayedSensor(trace, clock), port, **settings)
    motion, light = (PlayedSensor(trace, clock, signal) for signal in ("steps", "pulse"))
    return WearableLoop(motion, light, port, **settings)


class MemoryPort:
    """Keeps what is written, and gives `incoming` to the reader."""

    patience_ms = 0

    def __init__(self):
        self.written = bytearray()
        self.incoming = bytearray()

    def write(self, line, length):
        self.written += line[:length]
        return True

    def read_byte(self):
        return self.incoming.pop(0) if self.incoming else -1


class Socket:
    """A pty under a fixed name, so that it can be unplugged and plugged in again."""

    def __init__(self, path):
        self.name = str(path)
        self.plug_in()

    def plug_in(self):
        self.board_end, self._host_end = os.openpty()
        tty.setraw(self._host_end)
        os.set_blocking(self.board_end, False)
        os.symlink(os.ttyname(self._host_end), self.name)

    def unplug(self):
        if os.path.lexists(self.name):
            os.unlink(self.name)
            os.close(self.board_end)
            os.close(self._host_end)

    def send(self, data):
        os.write(self.board_end, data)

    def received(self):
        with contextlib.suppress(BlockingIOError):
            return os.read(self.board_end, 4096)
        return b""


@contextlib.contextmanager
def running_board(socket, trace, clock, port=None, **settings):
    """The real loop in a thread, some tens of times faster than life. `clock` is the loop's."""
    port = port or StreamPort(socket.board_end, socket.board_end)
    loop = played_loop(trace, clock, port, **settings)
    stop = threading.Event()

    def run():
        while not stop.wait(0.002):
            clock.sleep_ms(loop.sensor.poll_ms)
            loop.step()

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield loop
    finally:
        stop.set()
        thread.join()
