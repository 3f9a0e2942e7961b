"""A table with a row of settings for each domain."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Callable

from ...core.engine.search import Search, parse_passes
from ...core.estimators.domain_settings import DomainSettings
from ...core.models.ellipsoid import Ellipsoid
from ...core.models.files import read_model
from ...core.runtime.errors import OreKrigeError
from ...core.runtime.log import Log
from ...core.samples import UNKNOWN
from ...core.tables.numbers import read_labels
from ..translation import tr
from .features import Source, read_features

_ANGLES = ("azimuth", "dip", "rake")
_NOT_SETTINGS = ("fid", "id", "note", "notes", "comment", "comments")


def _number(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError
    return number


def _count(text: str) -> int:
    if not (number := _number(text)).is_integer():
        raise ValueError
    return int(number)


_SEARCH_COLUMNS: dict[str, Callable[[str], Any]] = {
    "search": Ellipsoid.parse,
    "passes": parse_passes,
    **dict.fromkeys(("max_samples", "min_samples", "max_per_hole", "max_per_sector", "min_holes"), _count),
    **dict.fromkeys(("restrict_above", "restrict_distance"), _number),
}
_COLUMNS = {"model": read_model, **dict.fromkeys((*_ANGLES, "cap"), _number), **_SEARCH_COLUMNS}


def read_domain_table(source: Source, search: Search, log: Log) -> dict[str, DomainSettings]:
    """By domain. An empty cell leaves a setting as it is in the run, whose `search` is given."""
    fields = {"_".join(name.lower().split()): name for name in source.features.fields().names()}
    known = ", ".join(_COLUMNS)
    if "domain" not in fields:
        message = tr("{} has no column 'domain'. Give it one with the domains' names, and any of: {}.")
        raise OreKrigeError(message.format(source.label, known))
    # A misspelt top cut must not be passed over.
    if unknown := [f"'{name}'" for key, name in fields.items() if key not in ("domain", *_COLUMNS, *_NOT_SETTINGS)]:
        message = tr("{} has columns that are not settings: {}. Remove them, or rename them to 'note' or one of: {}.")
        raise OreKrigeError(message.format(source.label, ", ".join(unknown), known))
    columns = read_features(source, list(fields.values())).columns
    codes, names = read_labels(columns[fields["domain"]])
    settings = {}
    for row, code in enumerate(codes):
        cells = {key: text for key in _COLUMNS if key in fields and (text := _text(columns[fields[key]][row]))}
        if code == UNKNOWN and not cells:
            continue
        if code == UNKNOWN or names[code] in settings:
            message = tr("Row {} of {} has no domain, or repeats one. Give each domain one row.")
            raise OreKrigeError(message.format(row + 1, source.label))
        try:
            settings[names[code]] = _settings(cells, search)
        except OreKrigeError as error:
            raise OreKrigeError(tr("In the row of '{}' in {}: {}").format(names[code], source.label, error)) from None
        told = "; ".join(f"{key} {text}" for key, text in cells.items())
        log.info(tr("'{}' has its own settings: {}.").format(names[code], told or tr("none")))
    return settings


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.15g}"
    return "" if cell is None else str(cell).strip()


def _settings(cells: Mapping[str, str], search: Search) -> DomainSettings:
    values = {}
    for key, text in cells.items():
        try:
            values[key] = _COLUMNS[key](text)
        except OreKrigeError:
            raise
        except ValueError:
            message = tr("'{}' cannot be the {}. Write a plain number, with a point as the decimal mark.")
            raise OreKrigeError(message.format(text, key)) from None
    rules = {"ellipsoid" if key == "search" else key: values[key] for key in _SEARCH_COLUMNS if key in values}
    orientation = [values.get(key) for key in _ANGLES] if values.keys() & _ANGLES else []
    return DomainSettings(values.get("model"), replace(search, **rules), values.get("cap"), orientation)
