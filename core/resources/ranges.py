"""A resource statement for each realisation of a simulation, and the range of its figures."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arithmetic import ratio
from ..block_models.model import BlockModel, GridModel
from ..prediction import ColumnRole
from ..runtime.log import Log, OreKrigeError
from .classes import BlockClasses
from .grades import Grade, tiles_together
from .statement_sums import Statement
from .units import METAL_PER_GRADE
from .weighing import Weigher

_NEGLIGIBLE = 0.005
POINT_SUPPORT = "POINT_SUPPORT"
"""The provenance key that marks a simulation in which each block has the grade of its centre."""
FEWEST_FOR_A_RANGE = 20
PERCENTILES = (10, 50, 90)


class Ranges(NamedTuple):
    """The range of each line of a statement. Arrays are (P10, P50 and P90; lines)."""

    grade: Grade
    realisations: int
    domains: list[str]
    classes: list[str]
    tonnes: np.ndarray
    grades: np.ndarray
    metal: np.ndarray
    """The metal, in tonnes."""


class RangeSums:
    """A statement for each realisation, which takes the place of the grade that the cutoff is on."""

    def __init__(self, realisations: Realisations, grades: Sequence[Grade], factors: np.ndarray, cutoff: float) -> None:
        if np.count_nonzero(factors) > 1:
            raise OreKrigeError(
                "`realisations` are of one grade, so they cannot give the range above a cutoff on an equivalent. "
                "Clear `equivalent`; or work out the equivalent in the samples, and estimate and simulate that."
            )
        self._realisations, self._cutoff, self._first = realisations, cutoff, grades[0]
        self._grade, self._factor = grades[int(factors.argmax())], factors.max()
        estimated, simulated = self._grade.columns.model.variable, realisations.variable
        if estimated and simulated and estimated.lower() != simulated.lower():
            message = "`realisations` are of {}, but the cutoff is on {}. Give realisations of that grade."
            raise OreKrigeError(message.format(simulated, estimated))
        self._statements = [Statement(np.array([cutoff]), 1) for _ in range(realisations.count)]
        self._tonnes = self._not_simulated = 0.0

    def add_up(self, weigher: Weigher, classes: BlockClasses) -> Iterator[float]:
        """Add up every realisation, and yield the share that is done."""
        weigher.start_again()
        columns = self._grade.columns
        for tiles in tiles_together([self._first.columns, columns], [*weigher.fields, *classes.fields]):
            parts = weigher.parts(tiles[weigher.model], ~np.isnan(columns.of(tiles[columns.model])))
            ranks = classes.of(parts.blocks)
            for statement, grades in zip(self._statements, self._realisations.at(parts.blocks.centres)):
                rows = np.flatnonzero(~np.isnan(grades))
                tonnes, known = parts.tonnes[rows], grades[rows]
                statement.add(tonnes, known[None], self._factor * known, ranks[rows], parts.codes[rows], parts.domains)
            self._tonnes += parts.tonnes.sum()
            self._not_simulated += parts.tonnes[np.isnan(grades)].sum()
            yield weigher.share_done

    def ranges(self, log: Log) -> Ranges:
        name, share = self._realisations.name, self._not_simulated / self._tonnes
        if share == 1:
            raise OreKrigeError(f"'{name}' has no value in any estimated block. Simulate the same blocks.")
        if share:
            message = "{:.2%} of the estimated tonnes have no value in '{}', and are missing from the range."
            (log.warn if share > _NEGLIGIBLE else log.info)(message.format(share, name))
        lines = list(zip(*(statement.lines(self._cutoff) for statement in self._statements)))
        tonnes = np.array([[line.tonnes for line in same] for same in lines])
        contents = np.array([[line.contents[0] for line in same] for same in lines])
        figures = (tonnes, ratio(contents, tonnes), contents * METAL_PER_GRADE[self._grade.unit])
        domains, classes = [same[0].domain for same in lines], [same[0].resource_class for same in lines]
        return Ranges(self._grade, len(self._statements), domains, classes, *map(percentiles_of_known, figures))


class Realisations:
    """The realisations of a simulation, read one at a time. They must be on the grid of `model`, if it has one."""

    def __init__(self, raster: GridModel, model: BlockModel, log: Log) -> None:
        self.name, self.variable, self.count = raster.title, raster.variable, len(raster.columns)
        if self.count < 2 or any(column.role is not ColumnRole.REALISATION for column in raster.columns.values()):
            message = "'{}' does not hold two or more realisations. Give those that 'Conditional simulation' wrote."
            raise OreKrigeError(message.format(raster.title))
        if isinstance(model, GridModel):
            raster.check_on_grid_of(model)
        self._raster = raster.beside(model)
        if self.count < FEWEST_FOR_A_RANGE:
            message = "'{}' has only {} realisations, which give a very rough range. Simulate at least {}."
            log.warn(message.format(raster.title, self.count, FEWEST_FOR_A_RANGE))
        if raster.provenance.get(POINT_SUPPORT):
            log.warn(
                f"'{raster.title}' holds the grades of the blocks' centres, which vary more than those of whole "
                "blocks. Simulate again with 3 points per block edge."
            )

    def at(self, points: np.ndarray) -> Iterator[np.ndarray]:
        return (self._raster.values_at(points, name) for name in self._raster.columns)

    def whole(self) -> Iterator[np.ndarray]:
        """Each realisation as (levels, rows, columns)."""
        return (self._raster[name] for name in self._raster.columns)


def percentile(values: np.ndarray, percent: float) -> np.ndarray:
    """A percentile along the last axis, which holds the realisations.

    The k-th lowest of n stands for (k − ½) / n. A spreadsheet's rule, (k − 1) / (n − 1), gives narrower intervals: with
    50 realisations of the true variogram model, its P10 to P90 would hold the truth 77% of the time.
    """
    return percentile_of_ordered(np.sort(values, axis=-1), percent)


def percentiles_of_known(values: np.ndarray) -> np.ndarray:
    """P10, P50 and P90 of each row, less any NaN: a realisation with no tonnes has no grade."""
    rows = [row[~np.isnan(row)] for row in values]
    return np.array([[percentile(row, percent) if len(row) else np.nan for row in rows] for percent in PERCENTILES])


def percentile_of_ordered(ordered: np.ndarray, percent: float) -> np.ndarray:
    count = ordered.shape[-1]
    below, share = divmod(float(np.clip(percent / 100 * count - 0.5, 0, count - 1)), 1)
    low, high = ordered[..., int(below)], ordered[..., min(int(below) + 1, count - 1)]
    return low + share * (high - low)
