"""Decoding a file in any encoding to text, a piece at a time."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import BinaryIO

from ..runtime.cancellation import checkpoint
from ..runtime.log import Log, OreKrigeError
from .foreign_formats import refuse_foreign_format

MAX_BYTES = 1_000_000_000
PIECE = 500_000
"""The number of characters that are read at once."""
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PADDING = "\x1a\0"
"""What old programs write after the last line."""
_CONTROLS = [chr(code) for code in range(9)]


def file_pieces(path: Path, log: Log, encoding: str) -> Generator[str, None, None]:
    """The text of a file, as `text_pieces` gives it. Closing the generator closes the file."""
    refuse_foreign_format(path)
    try:
        size = path.stat().st_size
        if size > MAX_BYTES:
            raise OreKrigeError(
                f"'{path.name}' has {size / 1e6:,.0f} MB, and the limit is {MAX_BYTES / 1e6:,.0f} MB. Split the file, "
                "or remove the columns that are not needed."
            )
        with path.open("rb") as stream:
            yield from text_pieces(stream, path.name, log, encoding)
    except OSError as error:
        raise OreKrigeError(f"Cannot read '{path}': {error.strerror}. Check the path.") from error


def text_pieces(stream: BinaryIO, name: str, log: Log, encoding: str) -> Iterator[str]:
    """The text, with its lines ended by \\n. An empty `encoding` is worked out from the bytes."""
    encoding = _evident_encoding(stream.read(2_000), encoding)
    padding, is_empty = "", True
    pieces = _decoded(stream, encoding or _guess(stream, name, log), "strict" if encoding else "replace")
    try:
        for piece in pieces:
            piece.encode()  # Some encodings let half a character through.
            padded = padding + piece.replace("\ufeff", "")
            text = padded.rstrip(_PADDING)
            padding = padded[len(text) :][:PIECE]
            if any(control in text for control in _CONTROLS):
                raise OreKrigeError(
                    f"'{name}' is not a text table. Save it as CSV, or as a workbook whose name ends in .xlsx."
                )
            is_empty = is_empty and not text.strip()
            yield text
    except LookupError as error:
        raise OreKrigeError(
            f"The encoding '{encoding}' is unknown. Set `encoding` to one such as utf-8, cp1252, cp1251 or gbk."
        ) from error
    except UnicodeError as error:
        raise OreKrigeError(f"'{name}' is not {encoding} text. Correct `encoding`, or save it as UTF-8.") from error
    if is_empty:
        raise OreKrigeError(f"'{name}' is empty. Choose another file.")


def _evident_encoding(start: bytes, given: str) -> str:
    marked = next((encoding for mark, encoding in _MARKS if start.startswith(mark)), "")
    if not marked and given.lower() in ("", "utf-16", "utf16") and start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return marked or given


def _decoded(stream: BinaryIO, encoding: str, errors: str) -> Iterator[str]:
    b" ".decode(encoding, "ignore")  # This refuses a codec that is not for text, such as hex.
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), translate=True)
    stream.seek(0)
    while data := stream.read(PIECE):
        checkpoint()
        yield decoder.decode(data)
    yield decoder.decode(b"", final=True)


def _guess(stream: BinaryIO, name: str, log: Log) -> str:
    """Guess the encoding. It is UTF-8, unless many of the letters beyond ASCII are not valid in it."""
    letters = damaged = 0
    for piece in _decoded(stream, "utf-8", "surrogateescape"):
        if not piece.isascii():
            letters += len(piece) - len(piece.encode("ascii", "ignore"))
            damaged += len(piece) - len(piece.encode("utf-8", "ignore").decode())
    if not damaged:
        return "utf-8"
    if letters > 3 * damaged:
        log.warn(f"'{name}' is UTF-8 apart from {damaged:,} damaged letters, which show as \ufffd.")
        return "utf-8"
    examples = (re.search(r"[^\0-\x7f]\w{0,20}", piece) for piece in _decoded(stream, "cp1252", "replace"))
    log.warn(
        f"'{name}' is not UTF-8 and is read as Western European (cp1252). If '{next(filter(None, examples))[0]}' "
        "looks wrong, give its code page in `encoding`."
    )
    return "cp1252"
