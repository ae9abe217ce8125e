"""From bytes in any common encoding to lines."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain, islice

from nextbeat_host.errors import InputError
from nextbeat_host.traces import limits

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Digits are the same in every code page, so bytes that are not UTF-8 matter only in names, where
# Windows-1252 gets the micro sign and the superscript of m/s^2 right.
_AS_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00\x1a\ufeff\u200b\u200e\u200f]")


class Lines:
    """Batches of lines without their ends, each batch as soon as its bytes have come."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self.last_is_unended = False  # set before that line is given, in a batch of its own
        self._batches = self._split(_decode(chunks))
        self._peeked: list[list[str]] = []

    def __iter__(self) -> Iterator[list[str]]:
        return self

    def __next__(self) -> list[str]:
        if self._peeked:
            return self._peeked.pop(0)
        return next(self._batches)

    def peek(self, count: int) -> list[str]:
        """The next `count` lines, or as many as there are, without using them up."""
        while sum(map(len, self._peeked)) < count and (batch := next(self._batches, None)):
            self._peeked.append(batch)
        return list(islice(chain.from_iterable(self._peeked), count))

    def _split(self, texts: Iterator[str]) -> Iterator[list[str]]:
        rest, count = "", 0
        for text in texts:
            lines = (rest + text).split("\n")
            if max(map(len, lines)) > limits.LINE_CHARACTERS:
                number = count + 1 + lines.index(max(lines, key=len))
                raise InputError(
                    f"line {number} is longer than {limits.LINE_CHARACTERS} characters: "
                    "a table with one sample a line is expected"
                )
            rest = lines.pop()
            count += len(lines)
            if lines:
                yield lines
        if rest:
            self.last_is_unended = True
            yield [rest]


def opening_text(head: bytes) -> str:
    """The first bytes of a file as text. Raises InputError if they are not that."""
    text = "".join(_decode(iter([head]))) if head else ""
    if len(re.findall("[\x01-\x08\x0e-\x19]", text)) > len(text) / 25 > 8 and not re.search(
        r"\n[ -~\t]{3,}\n[ -~\t]{3,}\n",
        text,  # a board's boot may put noise before its lines
    ):
        raise InputError("it is binary, not text: export it as CSV with the maker's software")
    return text


def _decode(chunks: Iterator[bytes]) -> Iterator[str]:
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= 64 or (b"\n" in head and b"\0" not in head):
            break
    encoding = _encoding_of(head)
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
    for chunk in chain([head], chunks, [b""]):
        text = decoder.decode(chunk, final=not chunk)
        if not text.isascii():
            text = _INVISIBLE.sub("", text.translate(_AS_WINDOWS_1252))
        elif "\0" in text or "\x1a" in text or "\x1b" in text:
            text = _INVISIBLE.sub("", text)
        yield text


def _encoding_of(head: bytes) -> str:
    for mark, encoding in _MARKED:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:64:2], head[1:64:2]
    for encoding, low, high in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if 0 not in low and high.count(0) > len(high) / 2:
            return encoding
    return "utf-8"
