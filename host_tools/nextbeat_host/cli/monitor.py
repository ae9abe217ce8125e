"""`nextbeat monitor`."""

import argparse
import contextlib
import math
import sys
import time
from collections.abc import Callable

from nextbeat_host.cli._dashboard import Dashboard
from nextbeat_host.cli._record_view import CSV_COLUMNS, RecordTable, remark
from nextbeat_host.cli._stopping import add_stop_options, check_stop_options, stop_request
from nextbeat_host.cli.output import FORMATS, Record, RecordPrinter, warn
from nextbeat_host.errors import InputError
from nextbeat_host.live import watch

_COLUMNS = ("port", *CSV_COLUMNS, "records", "host_t", "host_at", "host_next")
_TROUBLES = ("lost", "restart", "disconnected", "connected", "quiet", "stopped", "resumed")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        action="extend",
        nargs="+",
        help="the board's serial port, or - for standard input; several are merged",
    )
    parser.add_argument(
        "--format",
        choices=(*FORMATS, "plotter"),
        default="table",
        help="table for people (the default), csv or jsonl for programs, plotter for a live plot",
    )
    add_stop_options(parser)
    parser.add_argument(
        "--reset-alarm", action="store_true", help="first accept the sensor's present level"
    )


def run(args: argparse.Namespace) -> int:
    check_stop_options(args)
    ports = args.port or [None]
    if args.format == "plotter" and len(ports) > 1:
        raise InputError("a plotter shows one board: give one --port")
    dashboard = Dashboard() if args.format == "table" and sys.stdout.isatty() else None
    write = dashboard.write if dashboard else _writer(args.format, len(ports) > 1)
    beats = 0
    end_s = time.monotonic() + (args.seconds or math.inf)
    with stop_request() as asked:

        def until() -> bool:
            if dashboard:
                dashboard.draw()
            return asked.is_set() or beats == args.beats or time.monotonic() > end_s

        stream = watch(ports, wait_s=args.wait, reset_alarm=args.reset_alarm, until=until)
        with contextlib.closing(stream):
            for record in stream:
                beats += record["type"] == "beat"
                if record["type"] == "hello" and args.reset_alarm and not record["alarm"]:
                    raise InputError(f"{record['port']} has no alarm: run nextbeat deploy --alarm")
                if record["type"] in _TROUBLES and not dashboard:
                    warn(
                        ": ".join(
                            filter(None, [record["port"], record.get("signal"), remark(record)])
                        )
                    )
                write(record)
    return 0


def _writer(format: str, several: bool) -> Callable[[Record], None]:
    if format == "plotter":
        return _Plotter().write
    table = RecordTable()
    table.names_signals = True

    def describe(record: Record) -> str | None:
        if record["type"] == "summary":
            lost = f"{record['received']} records, {record['lost']} lost"
            count = f"{record['signal'] or ''} count {record['count']}".strip()
            return f"{record['port']}: {count}; {lost}"
        if record["type"] in _TROUBLES:
            return None
        text = table({**record, "signal": record["signal"] or ""})
        return f"{text}  {record['port']}" if text and several else text

    printer = RecordPrinter(format, _COLUMNS, describe, live=True)

    def write(record: Record) -> None:
        if format == "jsonl" or record["type"] not in ("status", "hello"):
            printer.write(record)

    return write


class _Plotter:
    """Prints the same two fields on every line, as plotters need. 0 is no rate fit to show."""

    def __init__(self) -> None:
        self._rates: dict[str | None, float] = {}  # by signal
        self._confidence = 0.0
        self._is_introduced = False  # until then, a pulse sensor may yet come to light

    def write(self, record: Record) -> None:
        kind, signal = record["type"], record.get("signal")
        if kind in ("restart", "disconnected", "quiet"):
            self._rates = dict.fromkeys(self._rates, 0.0)
        elif kind in ("hello", "status"):
            self._is_introduced |= kind == "hello" or len(self._rates) > 1
            self._rates.setdefault(signal, 0.0)
            if kind == "hello" or record["locked"] or signal == "pulse":
                return
            self._rates[signal] = 0.0
        elif kind == "rate":
            self._rates[signal] = record["rate"] if record["sure"] else 0.0
        elif kind == "beat":
            self._confidence = record["confidence"]
            self._rates[signal] = (
                self._rates.get(signal, 0) if signal == "pulse" else record["rate"]
            )
        else:
            return
        self._print(signal)

    def _print(self, signal: str | None) -> None:
        rates = self._rates
        if rates.keys() >= {"steps", "pulse"}:
            print(f"cadence:{rates['steps']:.1f},pulse:{rates['pulse']:.1f}", flush=True)
        elif self._is_introduced or signal is None:
            rate = rates.get(signal, 0.0)
            print(
                f"rate:{rate:.1f},confidence:{100 * self._confidence * bool(rate):.0f}", flush=True
            )
