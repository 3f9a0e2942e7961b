"""Tables from the bytes of a file that is not on disk."""

import io

from orekrige.core.tables.decoding import text_pieces
from orekrige.core.tables.text import parse_pieces


def parse_table(data, name, log, encoding=""):
    return parse_pieces(text_pieces(io.BytesIO(data), name, log, encoding), name, log)
