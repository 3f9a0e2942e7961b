"""A resource statement for each realisation of a simulation, and the range of its figures."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arithmetic import ratio
from ..block_models.blocks import Blocks
from ..block_models.model import BlockModel, GridModel
from ..prediction import ColumnRole
from ..runtime.log import Log, OreKrigeError
from ..runtime.settings import RunSettings
from .classes import CLASS_NAMES, UNCLASSIFIED, BlockClasses
from .grades import Grade, tiles_together
from .range_gaps import RangedLine, figures_of, review_gaps
from .statement_sums import Line, Statement
from .units import METAL_PER_GRADE
from .weighing import Parts, Weigher

_MULTIPLES = np.geomspace(0.2, 5, 801)
"""The multiples of the cutoff at which the estimate is added up. Each stands for an estimate with another mean."""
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
    are_undiluted: bool = False
    """Whether the simulated metal of a block was shared out among its solids."""


class RangeSums:
    """A statement for each realisation, which takes the place of the grade that the cutoff is on."""

    def __init__(self, realisations: Realisations, grades: Sequence[Grade], factors: np.ndarray, cutoff: float) -> None:
        if np.count_nonzero(factors) > 1:
            raise OreKrigeError(
                "`realisations` are of one grade, so they cannot give the range above a cutoff on an equivalent. "
                "Clear `equivalent`; or work out the equivalent in the samples, and estimate and simulate that."
            )
        self._realisations, self._cutoff, self._first = realisations, cutoff, grades[0]
        self._position = int(factors.argmax())
        self._grade, self._factor = grades[self._position], factors.max()
        estimated, simulated = self._grade.columns.model.variable, realisations.variable
        if estimated and simulated and estimated.lower() != simulated.lower():
            message = "`realisations` are of {}, but the cutoff is on {}. Give realisations of that grade."
            raise OreKrigeError(message.format(simulated, estimated))
        self._statements = [Statement(np.array([-np.inf, cutoff]), 1) for _ in range(realisations.count)]
        self._estimate = Statement(np.unique([-np.inf, cutoff, *cutoff * _MULTIPLES]), 1)
        columns = self._grade.columns
        self._are_undiluted = len(columns.fields) > 1 and not realisations.lacks_solids
        self._tonnes = self._not_simulated = 0.0

    def add_up(self, weigher: Weigher, classes: BlockClasses) -> Iterator[float]:
        """Add up every realisation, and yield the share that is done."""
        weigher.start_again()
        columns = self._grade.columns
        for tiles in tiles_together([self._first.columns, columns], [*weigher.fields, *classes.fields]):
            of_tile = columns.of(tiles[columns.model])
            parts = weigher.parts(tiles[weigher.model], ~np.isnan(of_tile))
            ranks, estimates = classes.of(parts.blocks), parts.pick(of_tile)
            richness = self._richness(parts, estimates, weigher, tiles[weigher.model]) if self._are_undiluted else 1.0
            for statement, grades in zip(self._statements, self._realisations.at(parts.blocks.centres)):
                self._add(statement, parts, ranks, grades * richness)
            self._add(self._estimate, parts, ranks, np.where(np.isnan(grades), np.nan, estimates))
            self._tonnes += parts.tonnes.sum()
            self._not_simulated += parts.tonnes[np.isnan(grades)].sum()
            yield weigher.share_done

    def ranges(self, log: Log) -> Ranges:
        name, share = self._realisations.name, self._not_simulated / self._tonnes
        if share == 1:
            raise OreKrigeError(f"'{name}' has no value in any estimated block. Simulate the same blocks.")
        if share:
            message = "{:.2%} of the estimated tonnes have no value in '{}', and are missing from the range."
            log.weigh(message.format(share, name), share)
        if self._grade.columns.are_parts and self._realisations.lacks_solids:
            log.warn(
                f"The statement is undiluted, but '{name}' was simulated without solids. So the range is that of whole "
                "blocks, and does not hold for the statement. Simulate again with the same `solids`."
            )
        lines = self._simulated(self._cutoff)
        tonnes, grades, contents = np.array([_percentiles(same) for same in lines]).T
        domains, classes = [same[0].domain for same in lines], [same[0].resource_class for same in lines]
        metal = contents * METAL_PER_GRADE[self._grade.unit]
        return Ranges(self._grade, len(self._statements), domains, classes, tonnes, grades, metal, self._are_undiluted)

    def compare(self, statement: Statement, differences: Sequence[str], log: Log) -> None:
        """Tell whether the statement lies in its range, and why not. Unclassified rock counts only if it is all."""
        stated, at_cutoff = _by_row(statement.lines(self._cutoff)), _by_row(self._estimate.lines(self._cutoff))
        uncut, lines = _by_row(self._estimate.lines(-np.inf)), []
        for same, with_no_cutoff in zip(self._simulated(self._cutoff), self._simulated(-np.inf)):
            row = same[0].domain, same[0].resource_class
            means = float(uncut[row].grades[0]), float(np.mean([line.grades[0] for line in with_no_cutoff]))
            scaled = self._scaled(row, means[1] / means[0] if min(means) > 0 else 1.0)
            # Of two sets of grades with one mean, the smoother has less metal in excess of any cutoff.
            excesses = [self._factor * line.contents[0] - self._cutoff * line.tonnes for line in (scaled, *same)]
            figures = figures_of(stated[row], self._position), figures_of(at_cutoff[row]), figures_of(scaled)
            lines.append(RangedLine(*row, *figures, _percentiles(same), *means, excesses[0] < np.mean(excesses[1:])))
        resource = [line for line in lines if line.resource_class != CLASS_NAMES[UNCLASSIFIED]]
        review_gaps(resource or lines, differences, self._realisations.has_point_support, log)

    def _richness(self, parts: Parts, estimates: np.ndarray, weigher: Weigher, tile: Blocks) -> np.ndarray:
        """The estimated grade of each part over that of its block.

        A realisation has one grade for a block. Times this, it is undiluted, and the block keeps its metal.
        """
        sizes = parts.tonnes if self._realisations.mixes_by_mass else parts.pick(weigher.proportions.of(tile))
        means = ratio(np.bincount(parts.rows, sizes * estimates.clip(0)), np.bincount(parts.rows, sizes))[parts.rows]
        return np.divide(estimates.clip(0), means, out=np.ones(len(means)), where=means > 0)

    def _add(self, statement: Statement, parts: Parts, ranks: np.ndarray, grades: np.ndarray) -> None:
        rows = np.flatnonzero(~np.isnan(grades))
        known, codes = grades[rows], parts.codes[rows]
        statement.add(parts.tonnes[rows], known[None], self._factor * known, ranks[rows], codes, parts.domains)

    def _simulated(self, cutoff: float) -> list[tuple[Line, ...]]:
        """Each line of the statement, in every realisation."""
        return list(zip(*(statement.lines(cutoff) for statement in self._statements)))

    def _scaled(self, row: tuple[str, str], scale: float) -> Line:
        """A line as it would be if every estimate were multiplied by `scale`."""
        cutoffs = self._estimate.cutoffs
        line = self._estimate.line(*row, cutoffs[np.abs(cutoffs - self._cutoff / scale).argmin()])
        return line._replace(contents=scale * line.contents)


def _by_row(lines: Sequence[Line]) -> dict[tuple[str, str], Line]:
    return {(line.domain, line.resource_class): line for line in lines}


def _percentiles(same: Sequence[Line]) -> np.ndarray:
    """P10, P50 and P90 of one line's figures in all the realisations, as (3, figures)."""
    return percentiles_of_known(np.transpose([figures_of(line) for line in same]))


class Realisations:
    """The realisations of a simulation, read one at a time. They must be on the grid of `model`, if it has one."""

    def __init__(self, raster: GridModel, model: BlockModel, log: Log) -> None:
        self.name, self.variable, self.count = raster.title, raster.variable, len(raster.columns)
        if self.count < 2 or any(column.role is not ColumnRole.REALISATION for column in raster.columns.values()):
            message = "'{}' does not hold two or more realisations. Give those that 'Conditional simulation' wrote."
            raise OreKrigeError(message.format(raster.title))
        if isinstance(model, GridModel):
            raster.check_on_grid_of(model)
        self._raster, self.has_point_support = raster.beside(model), bool(raster.provenance.get(POINT_SUPPORT))
        given = set(map(str.lower, RunSettings.from_json(raster.provenance.get("SETTINGS", "")).values))
        self.lacks_solids = "realisations" in given and "solids" not in given
        self.mixes_by_mass = "domain_densities" in given
        """Whether the grade of a block is the mean of its parts by their tonnes, and not by their volumes."""
        if self.count < FEWEST_FOR_A_RANGE:
            message = "'{}' has only {} realisations, which give a very rough range. Simulate at least {}."
            log.warn(message.format(raster.title, self.count, FEWEST_FOR_A_RANGE))
        if self.has_point_support:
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
