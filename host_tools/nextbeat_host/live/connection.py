"""Stay attached to one board: never reset it, and find it again after it is unplugged."""

import time

import serial

from nextbeat_host.errors import BoardLostError, UnavailableError
from nextbeat_host.link import commands, find_port, open_port, ports
from nextbeat_host.live.hello import silence_error
from nextbeat_host.live.interpreter import Interpreter, Record
from nextbeat_host.replay.description import signal_of

QUIET_S = 4.0
_RETRY_S = 0.2
_ASK_EVERY_S = 2.5
NAMING_S = 2.5  # within which a board that was asked has said what it measures


class Connection:
    """Opens the port at once. `poll` gives up after `wait_s` without a record.

    No command is written until a record has shown that nextbeat runs there. A quiet port gets
    one zero byte, since a board may be waiting for a sign of a listener. The first records wait
    up to `naming_s` for the board to say what their signal is.
    """

    def __init__(
        self, name: str | None, wait_s: float, reset_alarm: bool = False, naming_s: float = 0
    ) -> None:
        self._asked_name = name
        self._wait_s = wait_s
        self._reset_alarm = reset_alarm
        self.interpreter = Interpreter(find_port(name))
        self._port: serial.Serial | None = open_port(self.interpreter.name)
        self._heard_s = time.monotonic()
        self._unix_s = time.time() - time.monotonic()  # fixed, so that no step of it is drift
        self._ask_at_s = 0.0
        self._is_quiet = False
        self._naming_s = naming_s
        self._unnamed: list[Record] = []
        self._unnamed_since_s = 0.0

    def poll(self) -> list[Record]:
        """The records that come within a fraction of a second."""
        if self._port is None:
            return self._reconnect()
        try:
            return self._named(self._listen(self._port))
        except BoardLostError:
            self.close()
            self._heard_s = time.monotonic()
            held, self._unnamed = self._unnamed, []
            return [*held, self._notice("disconnected")]

    def check(self) -> None:
        """Raise if the board has been silent or away for too long."""
        if time.monotonic() - self._heard_s <= self._wait_s:
            return
        name = self.interpreter.name
        if self._port is None:
            raise BoardLostError(
                f"the board on {name} did not come back within {self._wait_s:g} s: "
                "plug it in, or give a longer --wait"
            )
        raise silence_error(name, self.interpreter.decoder, self._wait_s)

    def close(self) -> None:
        """Let go of the port. The board runs on."""
        if self._port is not None:
            self._port.close()
            self._port = None

    def _listen(self, port: serial.Serial) -> list[Record]:
        data = ports.read_some(port)
        now_s = time.monotonic()
        found = self.interpreter.feed(data, now_s + self._unix_s)
        if found:
            self._heard_s, self._is_quiet = now_s, False
            self._ask(port, now_s)
        elif now_s - self._heard_s > QUIET_S and not self._is_quiet:
            self._is_quiet = True
            ports.write(port, commands.WAKE)
            return [self._notice("quiet")]
        return found

    def _named(self, found: list[Record]) -> list[Record]:
        if not self._unnamed:
            self._unnamed_since_s = time.monotonic()
        self._unnamed += found
        signal = signal_of(0, self.interpreter.signal)
        is_awaited = not signal and self.interpreter.decoder.received
        if is_awaited and time.monotonic() < self._unnamed_since_s + self._naming_s:
            return []
        if self._unnamed and is_awaited:
            self._naming_s = 0  # it takes no commands
        found, self._unnamed = self._unnamed, []
        for record in found:
            if signal and record.get("signal", signal) is None:
                record["signal"] = signal
                if (record["type"], signal) == ("beat", "pulse"):
                    record["smoothed"] = False
        return found

    def _ask(self, port: serial.Serial, now_s: float) -> None:
        request = commands.RESET_ALARM if self._reset_alarm else b""
        self._reset_alarm = False
        if not self.interpreter.has_settings and now_s >= self._ask_at_s:
            self._ask_at_s = now_s + _ASK_EVERY_S
            request += commands.IDENTIFY
        if request:
            ports.write(port, request)

    def _reconnect(self) -> list[Record]:
        time.sleep(_RETRY_S)
        try:
            # A board that was found may come back under another name.
            name = find_port(self._asked_name)
            self._port = open_port(name)
        except UnavailableError:
            return []
        self.interpreter.name = name
        self._heard_s = time.monotonic()
        return [self._notice("connected")]

    def _notice(self, kind: str) -> Record:
        return self.interpreter.stamp({"type": kind}, time.monotonic() + self._unix_s)
