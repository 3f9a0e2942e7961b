"""Adding up a block model, a tile at a time, into tonnes and metal above cutoffs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import count, takewhile

import numpy as np

from ..arithmetic import ratio
from ..block_models.blocks import Blocks
from ..block_models.coverage import UNDRILLED, BeyondDrilling, extrapolation_warning
from ..block_models.model import BlockModel, on_a_grid
from ..block_models.thinning import Subsample
from ..geology.domains import ordered_cutoffs
from ..preparation.declustering import weights_of
from ..runtime.arguments import script_log
from ..runtime.log import Log, OreKrigeError, Progress, reworded, unseen
from ..samples import Samples
from ..tables.headers import names_a_precious_metal
from ..tables.table import stacked
from .masses import MassSettings
from .parts import GradeColumns
from .tonnage import NO_DOMAIN, WHOLE, Inventory, Listing, automatic_cutoffs
from .units import common_unit, grade_name, unit_of_metal, warn_if_above_100_percent
from .weighing import Weigher, WeighingSettings


def grade_tonnage(
    model: BlockModel,
    cutoffs: Sequence[float] = (),
    *,
    density: float | None = None,
    domain_densities: Mapping[str, float] | None = None,
    thickness: float | None = None,
    metres_per_unit: float = 1.0,
    grade_unit: str | None = None,
    log: Log | None = None,
) -> dict[str, np.ndarray]:
    """The tonnes, grade and metal at or above each cutoff, as a table of columns.

    The rows are for the whole model, which is the domain '(all)', and then for each solid. Densities are in t/m³. A 2D
    model needs a `thickness`, and a model in feet needs `metres_per_unit` of 0.3048. Without a `grade_unit` ("%",
    "ppm", "g/t", "ppb" or "oz/ton"), the unit is read from the grade's name.

    >>> grid = Grid(0, 10, 10, 10, columns=2, rows=1, z_max=5, cell_height=5)
    >>> model = BlockModel.from_arrays(grid, {"estimate": [0.4, 1.2]}, variable="Cu_pct")
    >>> table = grade_tonnage(model, [0, 1], density=2)
    >>> table["tonnes"].tolist(), table["metal"].round(6).tolist()
    ([2000.0, 1000.0], [16.0, 12.0])
    """
    model, log = on_a_grid(model, "`model`"), script_log(log)
    if grade_unit is None and names_a_precious_metal(model.variable):
        grade_unit = unit_of_metal("", [model.variable], log)
    by_domain = domain_densities or {}
    masses = MassSettings(density, thickness=thickness, metres_per_unit=metres_per_unit, domain_densities=by_domain)
    curves = GradeTonnageCurves([model], ordered_cutoffs(cutoffs, log), grade_unit, "", log)
    return curves.table(curves.add_up(WeighingSettings(masses), unseen))


class GradeTonnageCurves:
    """The grade-tonnage curves of several block models, at the same `cutoffs` and in the same `unit`."""

    def __init__(
        self, models: Sequence[BlockModel], cutoffs: np.ndarray, unit: str | None, sample_field: str, log: Log
    ) -> None:
        """Choose the unit and the cutoffs. The default cutoffs are those of any recoveries, or else round numbers."""
        self._models, self._log = models, log
        self._recoveries = [_recovery_columns(model, cutoffs, log) for model in models]
        self._grades = [None if found else GradeColumns(model) for model, found in zip(models, self._recoveries)]
        names = [grade_name(model, one.name if one else "", sample_field) for model, one in zip(models, self._grades)]
        self.unit = common_unit(unit, names, log)
        recorded = [cutoff for found in self._recoveries for cutoff in found]
        self.cutoffs = cutoffs if len(cutoffs) else np.unique(recorded)
        if len(self.cutoffs) == 0:
            self.cutoffs = _cutoffs_through_grades([grade for grade in self._grades if grade is not None])
        log.info(f"The table uses `cutoffs`={', '.join(f'{cutoff:.12g}' for cutoff in self.cutoffs)}.")

    def add_up(self, settings: WeighingSettings, progress: Progress) -> list[Listing]:
        listings, log = [], self._log
        for number, (model, recoveries, grade) in enumerate(zip(self._models, self._recoveries, self._grades)):
            inventory = Inventory(np.array(list(recoveries)) if recoveries else self.cutoffs)
            weigher = Weigher(model, settings, log)
            if weigher.proportions.is_given and grade is not None:
                log.info(f"'{model.title}': {weigher.proportions.describe_basis([grade])}")
            for done in _sum_blocks(weigher, inventory, grade, list(recoveries.values()), log):
                progress((number + done) / len(self._models))
            listings += _listings(model.title, inventory, weigher.masses.are_tonnes, is_samples=False)
        return listings

    def of_samples(self, samples: Samples, decluster: bool) -> list[Listing]:
        inventory, weights = Inventory(self.cutoffs), weights_of(samples, decluster, self._log)
        codes = np.full(len(samples), -1) if samples.categories is None else samples.categories
        inventory.add_grades(weights, samples.values, codes, samples.category_names)
        is_weighted = decluster or samples.weights is not None
        return _listings("samples, declustered" if is_weighted else "samples", inventory, False, is_samples=True)

    def table(self, listings: Sequence[Listing]) -> dict[str, np.ndarray]:
        warn_if_above_100_percent(self.unit, (listing.curve.grade for listing in listings), self._log)
        return stacked([listing.table(self.unit) for listing in listings])


def _recovery_columns(model: BlockModel, wanted: np.ndarray, log: Log) -> dict[float, int]:
    """The number of the p and metal columns of each cutoff to list. Empty if the blocks are read by grade."""

    def is_recovery(number: int) -> bool:
        return f"p_{number}" in model.columns and f"metal_{number}" in model.columns

    numbers = list(takewhile(is_recovery, count(1)))
    if not numbers or (model.settings.grade_field and model.grid is None):
        return {}
    log.info(f"'{model.title}' is read as recoveries: the fraction of each block, and its metal, above each cutoff.")
    stored = np.array([model.columns[f"p_{number}"].cutoff for number in numbers], dtype=float)
    if np.isnan(stored).any():
        if len(wanted) != len(numbers):
            raise OreKrigeError(
                f"'{model.title}' does not record the cutoffs of its recoveries. Give as `cutoffs` the {len(numbers)} "
                "that it was estimated with, or set `field` to estimate."
            )
        log.warn(f"'{model.title}' does not record its cutoffs. Those in `cutoffs` are used.")
        stored = wanted
    if len(wanted) == 0:
        return dict(zip(stored.tolist(), numbers))
    # An alias holds six digits of its cutoff.
    matches = np.isclose(wanted[:, None], stored, rtol=1e-5, atol=0)
    listed = ", ".join(f"{cutoff:g}" for cutoff in stored)
    message = f"The recoveries of '{model.title}' exist only at the cutoffs {listed}. Estimate again for any others."
    if not matches.any():
        raise OreKrigeError(message)
    if not matches.any(axis=1).all():
        log.warn(message)
    return {float(wanted[row]): numbers[column] for row, column in zip(*np.nonzero(matches))}


def _cutoffs_through_grades(grades: Sequence[GradeColumns]) -> np.ndarray:
    values = Subsample()
    for grade in grades:
        for blocks in grade.model.tiles(grade.fields):
            values.add(grade.of(blocks))
    high = float(values.quantiles([0.995])[0])
    return automatic_cutoffs(min(values.lowest, high), high)


def _sum_blocks(
    weigher: Weigher, inventory: Inventory, grade: GradeColumns | None, recoveries: Sequence[int], log: Log
) -> Iterator[float]:
    """Fill the inventory from the `grade` or else from recoveries, yielding the share that is done."""
    model, negative = weigher.model, 0
    names = [f"{prefix}_{number}" for prefix in ("p", "metal") for number in recoveries]
    if grade is not None:
        grade.check_against(weigher.proportions)
        names = grade.fields
    undrilled = _UndrilledTotals(model)
    for tile in model.tiles([*names, *weigher.fields, *undrilled.fields]):
        # The axes are the quantity, the part and the block. Recoveries are the same for every part.
        of_tile = np.array([model.numbers(tile, name) for name in names])
        of_tile = of_tile[:, None] if grade is None else of_tile[None]
        parts = weigher.parts(tile, ~np.isnan(of_tile).any(axis=0))
        values = np.array([parts.pick(column) for column in of_tile])
        if grade is None:
            tonnage, metal = np.split(values, 2)
            inventory.add_recoveries(parts.tonnes, tonnage, metal, parts.codes, parts.domains)
        else:
            inventory.add_grades(parts.tonnes, values[0], parts.codes, parts.domains)
        # Recoveries hold the metal above each cutoff, and the lowest cutoff comes nearest to all of it.
        undrilled.add(parts.blocks, parts.tonnes, values[len(recoveries)])
        negative += parts.count_blocks(values[0] < 0)
        yield weigher.share_done
    weigher.review()
    if negative:
        log.warn(f"{negative:,} blocks of '{model.title}' have a negative grade. They count in the total tonnage.")
    if (shares := undrilled.shares()) is not None and shares.is_material:
        warning = extrapolation_warning(shares)
        log.warn(reworded(warning, f"'{model.title}': {warning}"))


class _UndrilledTotals:
    """The totals beyond the drilling: as a raster records them, or summed from a field of block points."""

    def __init__(self, model: BlockModel) -> None:
        self._model = model
        self.fields = [UNDRILLED.name] if model.grid is None and UNDRILLED.name in model.columns else []
        self._all, self._beyond = np.zeros(2), np.zeros(2)

    def add(self, blocks: Blocks, tonnes: np.ndarray, grades: np.ndarray) -> None:
        for name in self.fields:
            amounts = np.array([np.ones(len(tonnes)), tonnes * grades])
            self._all += amounts.sum(axis=1)
            self._beyond += amounts[:, self._model.numbers(blocks, name) == 1].sum(axis=1)

    def shares(self) -> BeyondDrilling | None:
        if not self.fields:
            # Points may have been filtered since their run.
            return None if self._model.grid is None else BeyondDrilling.from_provenance(self._model.provenance)
        blocks, metal = ratio(self._beyond, self._all).tolist()
        return BeyondDrilling(blocks, metal if 0 <= metal <= 1 else None)


def _listings(title: str, inventory: Inventory, are_tonnes: bool, *, is_samples: bool) -> list[Listing]:
    """The listings of the whole, and then of each domain if there are any."""
    groups = {WHOLE: inventory.domains}
    if inventory.domains != [None]:
        groups.update({NO_DOMAIN if name is None else name: [name] for name in inventory.domains})
    return [Listing(title, name, inventory.curve(domains), are_tonnes, is_samples) for name, domains in groups.items()]
