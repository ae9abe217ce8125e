"""`nextbeat monitor` on a terminal: a few lines for each board, redrawn in place."""

import shutil
import sys
import time
from collections import deque
from typing import Any

from nextbeat_host.cli._record_view import UNITS, remark
from nextbeat_host.cli.output import Record

_HISTORY_BEATS = 48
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
    """What is known of one board."""

    def __init__(self) -> None:
        self._known: dict[str, Any] = {}
        self._beat: Record | None = None
        self._rates: deque[float] = deque(maxlen=_HISTORY_BEATS)
        self._trouble = ""
        self._latest = "-"

    def take(self, record: Record) -> None:
        kind = record["type"]
        if kind == "restart":
            self._known, self._beat = {}, None
        if kind in ("hello", "status", "lock", "alarm", "beat"):
            self._known |= record
        if kind == "beat":
            self._beat, self._known["locked"] = record, True
            self._rates.append(record["rate"])
        if kind != "summary":
            self._trouble = kind if kind in ("disconnected", "quiet") else ""
        if said := remark(record):
            self._latest = f"{time.strftime('%X', time.localtime(record['host_at']))} {said}"

    def lines(self, port: str, now_s: float, bars: str) -> list[str]:
        known = self._known
        is_locked = known.get("locked") and not self._trouble
        state = self._trouble or ("locked" if is_locked else "looking for a rhythm")
        if known.get("cause"):
            state += f"   ALARM: sensor {known['cause']}"
        unit = UNITS[known.get("signal", "events")]
        rate = f"{known['rate']:.1f} {unit}" if is_locked and known.get("rate") else "-"
        beat = self._beat if is_locked else None
        sure = f"{beat['confidence']:.0%}" if beat else "-"
        return [
            f"{port}   {known.get('signal', '')}   {state}",
            f"  rate        {rate}",
            f"  count       {known.get('count', '-')}",
            f"  next beat   {_countdown(beat, now_s) if beat else '-'}",
            f"  confidence  {sure}",
            f"  history     {self._history(bars)}",
            f"  link        {self._health()}",
            f"  latest      {self._latest}",
        ]

    def _history(self, bars: str) -> str:
        if not self._rates:
            return "-"
        low, high = min(self._rates), max(self._rates)
        span = max(high - low, _LEAST_SPAN)
        floor = (low + high - span) / 2
        levels = (round((rate - floor) / span * (len(bars) - 1)) for rate in self._rates)
        return f"{''.join(bars[level] for level in levels)}  {low:.0f} to {high:.0f}"

    def _health(self) -> str:
        known = self._known
        if "received" not in known:
            return "-"
        parts = [f"{known['received']} records", f"{known['lost']} lost"]
        for name in ("damaged", "restarts", "sensor_faults"):
            if known[name]:
                parts.append(f"{known[name]} {name.replace('_', ' ')}")
        if known["drift_ppm"] is not None:
            parts.append(f"drift {known['drift_ppm']:+.0f} ppm")
        return ", ".join(parts)


def _countdown(beat: Record, now_s: float) -> str:
    left_s = beat["host_next"] - now_s
    spread_ms = (beat["high"] - beat["low"]) * 500
    return (f"in {left_s:.2f} s" if left_s > 0 else "due").ljust(11) + f"+-{spread_ms:.0f} ms"
