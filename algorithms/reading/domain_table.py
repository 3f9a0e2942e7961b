"""A table with a row of settings for each domain."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.engine.search import Search, parse_passes
from ...core.estimators.domain_settings import DomainSettings
from ...core.models.ellipsoid import Ellipsoid
from ...core.models.files import read_model
from ...core.models.model import Model
from ...core.runtime.log import Log, OreKrigeError
from ...core.samples import UNKNOWN
from ...core.tables.notation import spelling
from ...core.tables.numbers import read_labels
from ...core.tables.table import Table
from ..translation import tr
from .tables import TableSource, TextFormat, read_table

_LABEL = "`domain_settings`"
_LARGEST_ANGLES = {"azimuth": 360, "dip": 90, "rake": 360}
_COUNTS = ("max_samples", "min_samples", "max_per_hole", "max_per_sector", "min_holes")
_SEARCH_RULES = ("passes", *_COUNTS, "restrict_above", "restrict_distance")
_TEXTS = ("model", "search", "passes")
_SETTINGS = ("model", *_LARGEST_ANGLES, "cap", "search", *_SEARCH_RULES)
_NOT_SETTINGS = ("fid", "id", "note", "notes", "comment", "comments")
_EMPTY = ("", "-", "na", "n/a", "nan", "null")
"""The texts that count as an empty cell. 'none' is not one: it could mean that a domain has no top cut at all."""


def read_domain_table(origin: TableSource, search: Search, model: str, log: Log) -> dict[str, DomainSettings]:
    """The settings of each domain. An empty cell keeps the setting of the run, whose `search` and `model` are given."""
    table = read_table(origin, TextFormat("", ""), log, key="domain")[0]
    columns = _columns_by_setting(table)
    codes, names = read_labels(columns["domain"])
    rows = [{key: cells[row] for key, cells in columns.items() if key != "domain"} for row in range(len(table))]
    rows = [{key: cell for key, cell in row.items() if _text(cell).lower() not in _EMPTY} for row in rows]
    numbers = _numbers(table.name, rows, log)
    settings = {}
    for row, (code, cells) in enumerate(zip(codes, rows)):
        if code == UNKNOWN and not cells:
            continue
        if code == UNKNOWN or names[code] in settings:
            message = tr("Row {} of {} has no domain, or repeats one. Give each domain one row.")
            raise OreKrigeError(message.format(row + 1, _LABEL))
        name = names[code]
        try:
            values = {key: _value(key, _text(cell), numbers[key][row]) for key, cell in cells.items()}
            settings[name] = _with_angles_of_run(_settings(values, search), search, model, name, log)
        except OreKrigeError as error:
            raise OreKrigeError(tr("In the row of '{}' in {}: {}").format(name, _LABEL, error)) from None
        told = "; ".join(f"{key} {_text(cells[key] if key in _TEXTS else value)}" for key, value in values.items())
        log.info(tr("'{}' has its own settings: {}.").format(name, told or tr("none")))
    return settings


def _columns_by_setting(table: Table) -> dict[str, Any]:
    keys = {name: "_".join(name.lower().split()) for name in table.columns}
    known = ", ".join(_SETTINGS)
    if "domain" not in keys.values():
        message = tr("{} has no column 'domain'. Give it one with the domains' names, and any of: {}.")
        raise OreKrigeError(message.format(_LABEL, known))
    columns, unknown = {}, []
    for name, key in keys.items():
        if key in ("domain", *_SETTINGS) and key not in columns:
            columns[key] = table.columns[name]
        elif key not in _NOT_SETTINGS:
            unknown.append(f"'{name}'")
    # A misspelt top cut must not be passed over.
    if unknown:
        message = tr("{} has columns that are not settings: {}. Remove them, or rename them to 'note' or one of: {}.")
        raise OreKrigeError(message.format(_LABEL, ", ".join(unknown), known))
    return columns


def _text(cell: Any) -> str:
    return "" if cell is None else f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()


def _numbers(name: str, rows: Sequence[Mapping[str, Any]], log: Log) -> dict[str, np.ndarray]:
    """Each setting's column as numbers. Any other cell is NaN: a setting has no detection limit and no missing code."""

    def number_or_none(key: str, cell: Any) -> Any:
        number = spelling(_text(cell))
        return cell if number and not number.bound and key not in _TEXTS else None

    table = Table(name, {key: [number_or_none(key, row.get(key)) for row in rows] for key in _SETTINGS})
    return {key: table.numbers(key, log, missing_codes=()) for key in _SETTINGS}


def _value(key: str, text: str, number: float) -> Any:
    if key == "model":
        return read_model(text)
    if key == "search":
        return Ellipsoid.parse(text)
    if key == "passes":
        if re.search(r"\d,\d", text) and ", " in text:
            message = tr("The passes '{}' may have a decimal comma. Write them as in '1, 1.5, 3'.")
            raise OreKrigeError(message.format(text))
        return parse_passes(text)
    if np.isnan(number):
        cure = tr("Write a plain number")
    elif key in _COUNTS and (number % 1 or not 0 <= number < 2**31):
        cure = tr("Write a whole number, 0 or more")
    elif abs(number) > _LARGEST_ANGLES.get(key, np.inf):
        cure = tr("Write an angle from -{0} to {0} degrees").format(_LARGEST_ANGLES[key])
    else:
        return int(number) if key in _COUNTS else float(number)
    message = tr("'{}' cannot be the {}. {}, or leave the cell empty to keep the run's setting.")
    raise OreKrigeError(message.format(text, key, cure))


def _settings(values: Mapping[str, Any], search: Search) -> DomainSettings:
    rules = {key: values[key] for key in _SEARCH_RULES if key in values}
    domain_search = replace(search, ellipsoid=values.get("search", search.ellipsoid), **rules)
    orientation = [values.get(key) for key in _LARGEST_ANGLES] if values.keys() & _LARGEST_ANGLES else []
    return DomainSettings(values.get("model"), domain_search, values.get("cap"), orientation)


def _with_angles_of_run(domain: DomainSettings, search: Search, model: str, name: str, log: Log) -> DomainSettings:
    """Give the run's angles to the ranges of a domain that are written without angles."""
    kept: set[str] = set()

    def like(shape: Ellipsoid | None, of_run: Sequence[Ellipsoid | None], what: str) -> Ellipsoid | None:
        if shape is None or shape.angles or len(set(shape.ranges)) == 1:
            return shape
        choices = {other.angles for other in of_run if other and len(other.ranges) == len(shape.ranges)}
        if len(choices) != 1:
            return shape
        turned = replace(shape, angles=choices.pop())
        dimensions = len(shape.ranges)
        if not np.allclose(domain.turned(turned).rotation(dimensions), domain.turned(shape).rotation(dimensions)):
            kept.add(what)
        return turned

    domain_search, domain_model = domain.search or search, domain.model
    domain_search = replace(domain_search, ellipsoid=like(domain_search.ellipsoid, [search.ellipsoid], "`search`"))
    if isinstance(domain_model, Model) and model:
        of_run = [one.ellipsoid for one in read_model(model).structures]
        structures = [replace(one, ellipsoid=like(one.ellipsoid, of_run, "`model`")) for one in domain_model.structures]
        domain_model = replace(domain_model, structures=structures)
    if kept:
        message = tr(
            "'{}' has ranges without angles, so its empty angles are those of the run's {}. For no rotation, write 0 "
            "as its azimuth, dip and rake."
        )
        log.warn(message.format(name, tr(" and ").join(sorted(kept))))
    return replace(domain, model=domain_model, search=domain_search)
