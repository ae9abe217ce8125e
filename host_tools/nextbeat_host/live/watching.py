"""The records of one or several running boards, as one stream in time order."""

import contextlib
import queue
import threading
import time
from collections.abc import Callable, Generator, Sequence

from nextbeat_host.analysis.track import KSlack
from nextbeat_host.errors import InputError
from nextbeat_host.live.connection import NAMING_S, Connection
from nextbeat_host.live.interpreter import Record
from nextbeat_host.live.pipe import Pipe

WAIT_S = 30.0

_TICK_S = 0.1
_FIRST_SLACK_S = 0.3
_MOST_SLACK_S = 2.0
_QUEUED_RECORDS = 10_000

_Arrivals = queue.Queue[Record | Exception]


def watch(
    ports: Sequence[str | None] = (None,),
    *,
    wait_s: float = WAIT_S,
    reset_alarm: bool = False,
    until: Callable[[], bool] = lambda: False,
) -> Generator[Record, None, None]:
    """Records from `ports` (None finds the one board, "-" is stdin), then their summaries.

    `until` is asked after each record and ten times a second. Several boards' records come in
    order of `host_at`; one too late for that is given at once, with `late` set. A board that is
    silent or away for `wait_s` is given up: its error is raised once the others have ended too.
    """
    if len(set(ports)) < len(ports):
        raise InputError("a port is given twice: name each board once")
    if reset_alarm and "-" in ports:
        raise InputError("a pipe carries no commands: give --reset-alarm a serial port")
    arrivals: _Arrivals = queue.Queue(_QUEUED_RECORDS)
    merger = _Merger(_FIRST_SLACK_S if len(ports) > 1 else None)
    endings: list[Exception] = []
    with contextlib.ExitStack() as stack:
        boards: list[Connection | Pipe] = []
        naming_s = NAMING_S if len(ports) == 1 else 0  # a merge would take the wait for a delay
        for port in ports:
            boards.append(
                Pipe() if port == "-" else Connection(port, wait_s, reset_alarm, naming_s)
            )
            stack.callback(boards[-1].close)
        stop = threading.Event()
        for board in boards:
            listener = threading.Thread(target=_listen, args=(board, arrivals, stop), daemon=True)
            listener.start()
            stack.callback(listener.join)
        stack.callback(stop.set)
        due: list[Record] = []
        while not until():
            if due:
                yield due.pop(0)
            elif len(endings) == len(boards):
                if not (due := merger.flush()):
                    break
            else:
                due = _wait(arrivals, merger, endings)
    for board in boards:
        if board.interpreter.decoder.received:
            yield from board.interpreter.summaries()
    for ending in endings:
        if not isinstance(ending, EOFError):
            raise ending


class _Merger:
    """K-slack that drops nothing. With no slack it lets records straight through."""

    def __init__(self, slack_s: float | None) -> None:
        self._held: KSlack[Record] | None = None
        if slack_s is not None:
            self._held = KSlack(_MOST_SLACK_S, slack_s)

    def push(self, record: Record) -> list[Record]:
        if self._held is None:
            return [record]
        late = self._held.late
        due = self._held.push(record["host_at"], record)
        return due if self._held.late == late else [record | {"late": True}]

    def advance(self) -> list[Record]:
        return [] if self._held is None else self._held.advance(time.time())

    def flush(self) -> list[Record]:
        return [] if self._held is None else self._held.flush()


def _wait(arrivals: _Arrivals, merger: _Merger, endings: list[Exception]) -> list[Record]:
    try:
        arrival = arrivals.get(timeout=_TICK_S)
    except queue.Empty:
        return merger.advance()
    if isinstance(arrival, Exception):
        endings.append(arrival)
        return []
    return merger.push(arrival)


def _listen(board: Connection | Pipe, arrivals: _Arrivals, stop: threading.Event) -> None:
    """In a thread for each board, so that the time of a record's arrival is its own."""

    def put(arrival: Record | Exception) -> None:
        while not stop.is_set():
            with contextlib.suppress(queue.Full):
                return arrivals.put(arrival, timeout=_TICK_S)

    try:
        while not stop.is_set():
            found = board.poll()
            for record in found:
                put(record)
            if not found:
                board.check()
    except Exception as error:
        put(error)
