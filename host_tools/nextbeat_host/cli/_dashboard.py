"""`nextbeat monitor` on a terminal: a few lines for each board, redrawn in place."""

import shutil
import sys
import time
from collections import deque
from typing import Any

from nextbeat_host.cli._record_view import remark
from nextbeat_host.cli.output import Record
from nextbeat_host.replay.wording import UNITS, reason_text

_HISTORY_BEATS = 48
_SHORT_HISTORY_BEATS = 18  # side by side
_COLUMN_WIDTH = 32
_LEAST_SPAN = 10.0  # of the history's scale, so that a steady rate looks steady
_REDRAW_S = 0.08


class Dashboard:
    """Takes records with `write`. Call `draw` often: the time to the next beat counts down."""

    def __init__(self) -> None:
        self._panels: dict[str, Panel] = {}
        self._height = 0
        self._due_s = 0.0
        self._bars = "▁▂▃▄▅▆▇█" if "utf" in (sys.stdout.encoding or "").lower() else "_.-=^"

    def write(self, record: Record) -> None:
        self._panels.setdefault(record["port"], Panel()).take(record)
        if record["type"] == "summary":
            self._due_s = 0.0
            self.draw()

    def draw(self) -> None:
        if time.monotonic() < self._due_s:
            return
        self._due_s = time.monotonic() + _REDRAW_S
        lines = [
            line
            for port, panel in self._panels.items()
            for line in panel.lines(port, time.time(), self._bars)
        ] or ["listening for the board"]
        size = shutil.get_terminal_size()
        lines = lines[: size.lines - 1]
        up = f"\x1b[{self._height}A" if self._height else ""
        body = "".join(f"\r{line[: size.columns - 1]}\x1b[K\n" for line in lines)
        print(f"{up}{body}\x1b[J", end="", flush=True)
        self._height = len(lines)


class Panel:
    """What is known of one board: a column for each signal, and the link."""

    def __init__(self) -> None:
        self._columns: dict[str, Column] = {}
        self._status: Record | None = None
        self._trouble = ""
        self._latest = "-"

    def take(self, record: Record) -> None:
        kind = record["type"]
        if kind == "summary":
            return
        if kind == "restart":
            self._columns = {}
        if kind == "status":
            self._status = record
        self._trouble = kind if kind in ("disconnected", "quiet") else ""
        if "signal" in record:
            signal = record["signal"] or ""
            if signal:
                self._columns.pop("", None)  # from before the board had said what it measures
            self._columns.setdefault(signal, Column(signal)).take(record)
        if kind != "rate" and (said := remark(record)):
            whose = f"{record['signal']}: " if len(self._columns) > 1 and "signal" in record else ""
            self._latest = f"{time.strftime('%X', time.localtime(record['host_at']))} {whose}{said}"

    def lines(self, port: str, now_s: float, bars: str) -> list[str]:
        columns = sorted(self._columns.values(), key=lambda column: column.signal == "pulse")
        columns = columns or [Column("")]
        beats = _HISTORY_BEATS if len(columns) == 1 else _SHORT_HISTORY_BEATS
        states = [column.state(self._trouble) for column in columns]
        cells = [column.cells(now_s, not self._trouble, bars, beats) for column in columns]
        rows = {label: [some[label] for some in cells] for label in cells[0]}
        heading = f"{port}   {columns[0].signal}   {states[0]}"
        if len(columns) > 1:
            heading = port
            rows = {"": [column.signal for column in columns], "state": states, **rows}
        if why := next(filter(None, (column.why() for column in columns)), ""):
            rows["no pulse"] = [why]
        rows |= {"link": [self._health()], "latest": [self._latest]}
        return [heading, *(_row(label, texts) for label, texts in rows.items())]

    def _health(self) -> str:
        if (status := self._status) is None:
            return "-"
        parts = [f"{status['received']} records", f"{status['lost']} lost"]
        parts += [f"{status[name]} {name}" for name in ("damaged", "restarts") if status[name]]
        for column in self._columns.values():
            if column.sensor_faults:
                whose = f" ({column.signal})" if len(self._columns) > 1 else ""
                parts.append(f"{column.sensor_faults} sensor faults{whose}")
        if status["drift_ppm"] is not None:
            parts.append(f"drift {status['drift_ppm']:+.0f} ppm")
        return ", ".join(parts)


class Column:
    """What is known of one signal. A pulse's rate is that of its `rate` records, while sure."""

    def __init__(self, signal: str) -> None:
        self.signal = signal
        self._known: dict[str, Any] = {}
        self._beat: Record | None = None
        self._reading: Record = {"rate": None, "sure": False, "reason": "starting"}
        self._rates: deque[float] = deque(maxlen=_HISTORY_BEATS)

    @property
    def sensor_faults(self) -> int:
        return int(self._known.get("sensor_faults", 0))

    def take(self, record: Record) -> None:
        kind = record["type"]
        if kind in ("status", "lock", "alarm", "beat"):
            self._known |= record
        if kind == "beat":
            self._beat = record
            self._known |= {"locked": True, "silent": False}
        if kind == "rate":
            self._reading = record
        if kind == ("rate" if self.signal == "pulse" else "beat") and (rate := self._rate()):
            self._rates.append(rate)

    def state(self, trouble: str) -> str:
        known = self._known
        if known.get("silent"):
            state = "no samples"
        elif self.signal == "pulse":
            state = "sure" if self._reading["sure"] else "not sure"
        else:
            state = "locked" if known.get("locked") else "looking for a rhythm"
        alarm = f"   ALARM: sensor {known['cause']}" if known.get("cause") else ""
        return (trouble or state) + alarm

    def why(self) -> str:
        """Why a pulse is not shown, if it is not."""
        is_missing = self.signal == "pulse" and not self._reading["sure"]
        return reason_text(self._reading["reason"]) if is_missing else ""

    def cells(self, now_s: float, is_heard: bool, bars: str, beats: int) -> dict[str, str]:
        rate = self._rate() if is_heard else None
        beat = self._beat if rate and self._known.get("locked") else None
        return {
            "rate": f"{rate:.1f} {UNITS[self.signal or 'events']}" if rate else "-",
            "count": str(self._known.get("count", "-")),
            "next beat": _countdown(beat, now_s) if beat else "-",
            "confidence": f"{beat['confidence']:.0%}" if beat else "-",
            "history": _history(list(self._rates)[-beats:], bars),
        }

    def _rate(self) -> float | None:
        if self.signal == "pulse":
            return self._reading["rate"] if self._reading["sure"] else None
        return self._known.get("rate") if self._known.get("locked") else None


def _row(label: str, texts: list[str]) -> str:
    return f"  {label:12}{''.join(f'{text}  '.ljust(_COLUMN_WIDTH) for text in texts)}".rstrip()


def _history(rates: list[float], bars: str) -> str:
    if not rates:
        return "-"
    low, high = min(rates), max(rates)
    span = max(high - low, _LEAST_SPAN)
    floor = (low + high - span) / 2
    levels = (round((rate - floor) / span * (len(bars) - 1)) for rate in rates)
    return f"{''.join(bars[level] for level in levels)}  {low:.0f} to {high:.0f}"


def _countdown(beat: Record, now_s: float) -> str:
    left_s = beat["host_next"] - now_s
    spread_ms = (beat["high"] - beat["low"]) * 500
    return (f"in {left_s:.2f} s" if left_s > 0 else "due").ljust(11) + f"+-{spread_ms:.0f} ms"
