"""Composites from drillhole tables in text files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import Enum
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..geology.solids.solid import Solid, with_inside
from ..runtime.arguments import check_numbers, listed, script_log
from ..runtime.log import Log, OreKrigeError
from ..samples import Samples
from ..tables import roles
from ..tables.columns import Columns
from ..tables.numbers import read_labels
from ..tables.text import read_text_table
from .composites import Compositing, ShortPieces
from .database import Database, ImportOptions
from .surveys import Dips

_COLUMNS = (
    "collar_hole_field x_field y_field z_field collar_azimuth_field collar_dip_field survey_hole_field depth_field "
    "azimuth_field dip_field interval_hole_field from_field to_field lithology_hole_field lithology_from_field "
    "lithology_to_field category_field"
)


def composite(
    collars: str | PathLike[str],
    assays: str | PathLike[str],
    grade: str,
    *,
    surveys: str | PathLike[str] | None = None,
    lithology: str | PathLike[str] | None = None,
    solids: Sequence[Solid] = (),
    length: float | None = None,
    min_coverage: float = 0.5,
    short_pieces: str = "leave out",
    unassayed_as_zero: bool = False,
    dips: str = "automatic",
    columns: Mapping[str, str] | None = None,
    log: Log | None = None,
) -> Samples:
    """Composites of one `grade` along the holes, from tables in CSV or other text files.

    Without a `length`, the usual sample length is taken. A composite needs `min_coverage` of its length to be assayed,
    unless `short_pieces` is "join". Most holes are taken to point down, unless `dips` is "negative down", "positive
    down" or "all down". With `lithology`, its rock types are the samples' categories. The columns are recognised by
    their names. Name any other in `columns`, by its Processing parameter in lower case, as in {"x_field": "E_UTM"}.
    Coordinates and depths must be in one unit of length. The log tells every problem in the tables, and what was done
    with it.

    With `solids`, composites end where a hole crosses one, and the categories are the solids' names instead.

    >>> _ = Path("collars.csv").write_text("hole,x,y,z\\nA,0,0,100")
    >>> _ = Path("assays.csv").write_text("hole,from,to,Cu\\nA,0,1,0.5\\nA,1,4,1.5")
    >>> samples = composite("collars.csv", "assays.csv", "Cu", length=2)
    >>> samples.values.tolist(), samples.coordinates[:, 2].tolist()
    ([1.0, 1.5], [99.0, 97.0])
    """
    log, named = script_log(log), {setting.lower(): name for setting, name in (columns or {}).items()}
    if unknown := named.keys() - _COLUMNS.split():
        raise OreKrigeError(f"`columns` has the unknown key '{unknown.pop()}'. The keys are: {_COLUMNS}.")
    if not isinstance(grade, str):
        raise OreKrigeError("`grade` must be the name of one column. Composite each grade in a call of its own.")
    check_numbers(0, length=length, min_coverage=min_coverage)
    solids = [with_inside(solid, "`solids`") for solid in listed(solids or (), Solid, "solids")]
    options = ImportOptions(named, [grade], _choice(Dips, dips, "dips"), unassayed_as_zero=unassayed_as_zero)
    compositing = Compositing(length, min_coverage, short_pieces=_choice(ShortPieces, short_pieces, "short_pieces"))
    located = Columns(read_text_table(Path(collars), log), options.columns, log)
    plan, are_degrees = located.plan_coordinates()
    if are_degrees:
        raise OreKrigeError("The collars are in longitude and latitude. Project them into metres or feet first.")
    points = np.column_stack([plan, located.coordinate(located.need("z_field", roles.Z))])
    located.check_unit("", "x_field", "y_field", "z_field")
    survey_table = None if surveys is None else read_text_table(Path(surveys), log)
    rock_table = None if lithology is None else read_text_table(Path(lithology), log)
    database = Database(located, points, survey_table, read_text_table(Path(assays), log), rock_table, options, log)
    if database.depths_in_feet:
        log.warn(
            "The depths are labelled feet, and are read in the unit of the coordinates. Check that both are in feet."
        )
    try:
        table, middles = compositing.apply(database, log, solids)
    finally:
        database.tell_problems(log)
    labels = table.pop("solid") if solids else None
    # The grade follows the hole and its two depths, and any rock type comes last.
    holes, _, _, values, *others = table.values()
    if labels is None and database.lithology is not None:
        labels = others[-1]
    categories, names = (None, []) if labels is None else read_labels(labels)
    name = next(iter(database.grades))
    return Samples(middles, values, categories=categories, holes=read_labels(holes)[0], name=name, category_names=names)


def _choice(choices: type[Enum], given: str, name: str) -> Any:
    by_words = {choice.name.lower().replace("_", " "): choice for choice in choices}
    if given not in by_words:
        raise OreKrigeError(f"`{name}` must be one of: {', '.join(by_words)}.")
    return by_words[given]
