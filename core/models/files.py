"""The text and file forms of a variogram model."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Sized
from pathlib import Path
from typing import Any

from ..runtime.log import OreKrigeError
from .correlograms import KINDS
from .ellipsoid import Ellipsoid
from .model import Model, Structure, Transform

FORMAT = "orekrige-model"
FORMAT_VERSION = 1
MAX_TERMS = 200
"""The most structures in a variogram model. Each is computed for every pair of samples."""
_TERMS_PER_VARIABLE = 5
"""The limit for each of many domains. It can be higher in total, since a domain is kriged with its own terms only."""

_TERM = re.compile(
    r"\s*(?P<sill>\[[^()A-DF-Za-df-z]*\]|-?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)\s*\*?\s*"
    r"(?P<kind>[A-Za-z]+)\s*(?:\((?P<ellipsoid>[^()]*)\))?\s*(?:\+(?=\s*\S)|$)"
)
_EXAMPLE = "'0.37 nugget + 0.63 spherical(300)'"
_LARGEST_FILE = 5_000_000


def read_model(source: Model | str | os.PathLike[str]) -> Model:
    """Read a variogram model from its text, from JSON text, or from the path of a file that holds either."""
    if isinstance(source, Model):
        return source
    text = os.fspath(source).strip().strip("\"'")
    if os.path.isfile(text):
        text = _read_file(Path(text))
    elif not _is_json(text) and re.search(r"[/\\]|\.(json|txt)$", text, re.IGNORECASE):
        raise OreKrigeError(f"There is no model file '{text}'. Give an existing file, or a model such as {_EXAMPLE}.")
    return _from_json(text) if _is_json(text) else _from_text(text.replace("−", "-"))


def write_model(model: Model, path: str | os.PathLike[str]) -> None:
    """Save a variogram model as a JSON file, which also keeps what it was fitted for."""
    Path(path).write_text(model_json(model, indent=2) + "\n", encoding="utf-8")


def model_json(model: Model, indent: int | None = None) -> str:
    structures = []
    for term in model.structures:
        shape = {} if term.ellipsoid is None else {"ranges": term.ellipsoid.ranges, "angles": term.ellipsoid.angles}
        structures.append({"type": term.kind, "sill": term.written_sill.tolist(), **shape})
    content: dict[str, Any] = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "variables": model.variables,
        "transform": model.transform,
        "drifts": model.drifts,
        "structures": structures,
    }
    if model.secondary_weights:
        content["secondary_weights"] = model.secondary_weights
    return json.dumps(content, indent=indent, ensure_ascii=False)


def _is_json(text: str) -> bool:
    return re.match(r"\{|\[\s*\{", text) is not None


def _read_file(path: Path) -> str:
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise OreKrigeError(f"'{path}' is too large to be a model. Choose the .json file that 'Variogram' wrote.")
        content = path.read_bytes()
        return content.decode(json.detect_encoding(content)).strip()
    except (OSError, UnicodeError) as error:
        raise OreKrigeError(f"Cannot read the model file '{path}': {error}. Save it as UTF-8 text.") from None


def _from_text(text: str) -> Model:
    structures, position = [], 0
    while position < len(text):
        term = _TERM.match(text, position)
        if term is None:
            raise OreKrigeError(
                f"Cannot read the model at '{text[position : position + 40].strip()}'. Write each structure as sill, "
                f"type and range, joined by '+' and with a point as the decimal mark, as in {_EXAMPLE}."
            )
        kind = term["kind"].lower()
        kind = next((name for name in KINDS if len(kind) >= 3 and name.startswith(kind)), kind)
        sill = _load_json(term["sill"]) if term["sill"].startswith("[") else float(term["sill"])
        structures.append(Structure(kind, sill, Ellipsoid.parse(term["ellipsoid"]) if term["ellipsoid"] else None))
        position = term.end()
        _check_size(structures, len(structures[0].sill))
    return Model(structures)


def _check_size(terms: Sized, variables: int) -> None:
    if len(terms) > (most := max(MAX_TERMS, _TERMS_PER_VARIABLE * variables)):
        raise OreKrigeError(
            f"The model has more than {most} terms, which is the limit. A nugget and up to three structures are "
            "enough for one variable. Add together the sills of terms that have the same type and ranges."
        )


def _load_json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise OreKrigeError(f"The model is not valid JSON: {error}. Correct it, or type it as in {_EXAMPLE}.") from None


def _from_json(text: str) -> Model:
    content = _load_json(text)
    if isinstance(content, list):
        content = {"structures": content}
    if content.get("format", FORMAT) != FORMAT or "structures" not in content:
        raise OreKrigeError("This JSON is not an OreKrige model. Use the file that 'Variogram' or an estimator wrote.")
    if content.get("version", FORMAT_VERSION) not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        raise OreKrigeError(
            f"The model has format version {content['version']}; this OreKrige reads version {FORMAT_VERSION}. "
            "Update the plugin."
        )
    try:
        structures = []
        for term in content["structures"]:
            shape = Ellipsoid(_list(term, "ranges"), _list(term, "angles")) if term.get("ranges") else None
            structures.append(Structure(term["type"], term["sill"], shape))
            _check_size(structures, len(structures[0].sill))
        variables, drifts = ([str(name) for name in _list(content, key)] for key in ("variables", "drifts"))
        transform = Transform(content["transform"]) if content.get("transform") else None
        weights = [(str(name), float(weight)) for name, weight in _list(content, "secondary_weights")]
        if not all(0 <= weight <= 1 for _, weight in weights):
            raise OreKrigeError("The model's 'secondary_weights' must be from 0 to 1. Correct them, or delete them.")
        return Model(structures, variables, transform, drifts, weights)
    except OreKrigeError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise OreKrigeError(
            f"The model's JSON is incomplete or malformed ({error}). Each structure needs a 'type', a 'sill' and, "
            "unless it is a nugget, a list of 'ranges'."
        ) from None


def _list(content: dict[str, Any], key: str) -> list[Any]:
    items = content.get(key, [])
    if not isinstance(items, list):
        raise TypeError(f"'{key}' is not a list")
    return items
