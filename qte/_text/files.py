"""From a file's bytes to its characters, whatever the compression and the encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

from qte.errors import InputError

# What reading a missing, damaged or truncated file can raise.
READING_ERRORS = (OSError, EOFError, UnicodeError, zlib.error, lzma.LZMAError)

_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


@contextmanager
def open_binary(path: str) -> Iterator[tuple[IO[bytes], Callable[[], float]]]:
    """Yield the decompressed file, whatever its name says, and a function for the fraction read so far."""
    with open(path, "rb") as raw:
        start, size = raw.peek(5), max(os.fstat(raw.fileno()).st_size, 1)
        openers = [opener for magic, opener in _DECOMPRESSORS.items() if start.startswith(magic)]
        with openers[0](raw) if openers else raw as file:
            yield file, lambda: min(raw.tell() / size, 1.0)


def open_text(file: IO[bytes], newline: str | None = None) -> io.TextIOWrapper:
    """Decode a file. Legacy code pages are read as UTF-8, which can spoil only titles and comments."""
    start = file.read(256)
    file.seek(0)
    return _Text(file, _encoding(start), errors="replace", newline=newline)


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 shows in the zero that goes with each character of ASCII.
    first, second = start[0::2].count(0), start[1::2].count(0)
    if abs(first - second) > len(start) / 3:
        return "utf-16-be" if first > second else "utf-16-le"
    return "utf-8-sig"


class _Text(io.TextIOWrapper):
    """A text file that raises if it is read on and on past its end, as some of ASE's readers do."""

    _misses = 0

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        line = super().readline(size)
        self._misses = 0 if line else self._misses + 1
        if self._misses > 1000:
            raise InputError("the file ends too soon, or has another format than its name says")
        return line
