"""What went wrong in a file without stopping the reading."""

from collections import Counter


def quoted(text: str, width: int = 40) -> str:
    """A piece of the user's file, short and safe to print on one line."""
    text = text.strip()
    return repr(text if len(text) <= width else text[:width] + "...")


def counted(count: int, noun: str) -> str:
    """As in "1 row" and "2 rows"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


class Remarks:
    """Warnings of one pass over a file. Repeats are counted, so memory stays bounded."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        """Start another pass."""
        self._skipped = 0
        self._sensors: dict[str, Remarks] = {}
        self._first_skipped = ""
        self._counts: Counter[str] = Counter()

    def of_sensor(self, name: str) -> "Remarks":
        """Remarks of their own for one of two sensors, each of which has a pass over the file."""
        return self._sensors.setdefault(name, Remarks())

    @property
    def skipped_rows(self) -> int:
        """Rows left out; of two sensors, by the one that lost more."""
        return self._skipped + max((s.skipped_rows for s in self._sensors.values()), default=0)

    def warn(self, text: str, times: int = 1) -> None:
        """Note something that happened `times` times; `text` is the same for each repeat."""
        if times:
            self._counts[text] += times

    def skip(self, which: str, rows: int = 1) -> None:
        """Count rows that were left out; `which` names the first of them."""
        self._skipped += rows
        self._first_skipped = self._first_skipped or which

    def lines(self) -> list[str]:
        """One line for each kind of trouble."""
        lines = [text if n == 1 else f"{text} ({n} times)" for text, n in self._counts.items()]
        if self._skipped:
            lead = ":" if self._skipped == 1 else "; the first is"
            lines.append(f"skipped {counted(self._skipped, 'row')}{lead} {self._first_skipped}")
        said = {name: remarks.lines() for name, remarks in self._sensors.items()}
        for name, own in said.items():
            for line in own:
                is_common = all(line in other for other in said.values())
                lines.append(line if is_common else f"{name}: {line}")
        return list(dict.fromkeys(lines))
