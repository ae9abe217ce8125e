"""Where the benchmarks put what they measure: build/benchmarks/ at the root of the repository."""

from collections.abc import Iterable, Sequence
from pathlib import Path

OUTPUT_FOLDER = Path(__file__).resolve().parents[2] / "build" / "benchmarks"


def output_path(name: str) -> Path:
    """The path of one output file, in a folder that exists."""
    OUTPUT_FOLDER.mkdir(parents=True, exist_ok=True)
    return OUTPUT_FOLDER / name


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table that reads well as text too. Floats keep three significant digits."""
    lines = [list(header), *([_cell(value) for value in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)


def publish(name: str, *sections: str) -> Path:
    """Print the sections, and keep them in NAME.md."""
    text = "\n\n".join(sections) + "\n"
    path = output_path(f"{name}.md")
    path.write_text(text, encoding="utf-8")
    print(text, end="")
    return path


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return "-" if value is None else str(value)
