"""What the readers of the wireframe formats share."""

from __future__ import annotations

import codecs
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain

import numpy as np

from ...runtime.cancellation import checkpoint
from ...runtime.log import Log, OreKrigeError
from .mesh import Mesh, check_triangle_count
from .polygons import triangulated

_BYTES_PER_CHUNK = 1_000_000
_LONGEST_LINE = 10_000_000
_NOTABLE_ROUNDING = 0.1
_SERIOUS_ROUNDING = 1e-4
"""The rounding that is warned of, as a share of the length of the mesh."""


def text_chunks(data: bytes, file_name: str) -> Iterator[bytes]:
    """Yield whole lines in batches that end in \\n, with no byte-order mark, in an encoding that extends ASCII."""
    encoding = _wide_encoding(data[:200])
    decoder = codecs.getincrementaldecoder(encoding)("replace") if encoding else None
    rest = b""
    for start in range(3 * data.startswith(codecs.BOM_UTF8), len(data), _BYTES_PER_CHUNK):
        checkpoint()
        chunk = data[start : start + _BYTES_PER_CHUNK]
        chunk = rest + (decoder.decode(chunk).encode() if decoder else chunk)
        # A last \r waits for the next chunk, which may start with its \n.
        end = chunk.rfind(b"\n") + 1 or chunk.rstrip(b"\r").rfind(b"\r") + 1
        if len(chunk) - end > _LONGEST_LINE:
            raise cut_off(file_name, f"it has a line of over {_LONGEST_LINE:,} characters")
        rest = chunk[end:]
        yield _with_plain_line_ends(chunk[:end])
    yield _with_plain_line_ends(rest).rstrip(b"\x1a\0")


def text_lines(data: bytes, file_name: str) -> Iterator[bytes]:
    return chain.from_iterable(map(bytes.splitlines, text_chunks(data, file_name)))


def _wide_encoding(start: bytes) -> str | None:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[0] else "utf-16-be"
    return None


def _with_plain_line_ends(text: bytes) -> bytes:
    """End every line with \\n. A program that writes \\r\\n in Windows's text mode gives \\r\\r\\n."""
    return text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def name_text(name: bytes) -> str:
    """Decode a name. Latin-1 is tried last: it has a character for every byte, so different names stay different."""
    for encoding in ("utf-8", "cp1252"):
        with suppress(UnicodeDecodeError):
            return name.decode(encoding).strip()
    return name.decode("latin-1").strip()


def numbers_of(words: Sequence[bytes], file_name: str) -> np.ndarray:
    try:
        return np.fromiter(map(float, words), float, len(words))
    except ValueError as error:
        word = str(error).partition(": b")[2][:40]
        raise OreKrigeError(
            f"'{file_name}' has {word} where a number should be. Export it again, with a point as the decimal mark."
        ) from None


def cut_off(file_name: str, sign: str) -> OreKrigeError:
    return OreKrigeError(f"'{file_name}' is cut off or damaged: {sign}. Copy or export it again.")


def checked_mesh(vertices: np.ndarray, indices: np.ndarray, lengths: np.ndarray, file_name: str) -> Mesh:
    """Check the faces that come from a file, and cut them into triangles with `triangulated`."""
    check_triangle_count(int(np.sum(lengths - 2)), file_name)
    if (lengths < 3).any():
        raise cut_off(file_name, "a face has fewer than three corners")
    if not ((indices >= 0) & (indices < len(vertices))).all():
        raise cut_off(file_name, f"a face uses a vertex that is not among its {len(vertices):,}")
    if not np.isfinite(vertices).all():
        raise cut_off(file_name, "a coordinate is missing or infinite")
    return triangulated(vertices, indices, lengths).compact()


def warn_of_single_precision(vertices: np.ndarray, file_name: str, log: Log) -> None:
    step = float(np.spacing(np.float32(np.abs(vertices).max(initial=0))))
    if step > _NOTABLE_ROUNDING:
        tell = log.warn if step > _SERIOUS_ROUNDING * np.ptp(vertices, axis=0).max() else log.info
        tell(
            f"'{file_name}' stores about seven digits, so its largest coordinates are rounded to steps of {step:g}. If "
            "that matters, as for a thin vein, export it as DXF or OBJ."
        )
