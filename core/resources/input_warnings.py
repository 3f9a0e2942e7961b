"""What the runs that made a statement's inputs warned of, and how much of it holds in the stated rock."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ..block_models.blocks import Blocks
from ..block_models.coverage import BEYOND, BEYOND_SAMPLES, UNDRILLED, BeyondDrilling, extrapolation_warning
from ..block_models.model import BlockModel
from ..runtime.log import SERIOUS_STAKE, TRIVIAL_STAKE, Log, recorded_warnings, stake_of, with_stake
from ..validation.reconciliation import RECONCILED, Reconciliation
from .classes import UNCLASSIFIED
from .grades import Grade
from .weighing import Parts

_SAME_SHARE = 0.02
_SMALL_PART = 0.5


class InputWarnings:
    """Measures the stated rock against the ground of each input. It is the estimated rock, less any with no class."""

    def __init__(self, grades: Sequence[Grade], has_classes: bool) -> None:
        self._grades, self._has_classes, self._volume = grades, has_classes, 0.0
        self._ground: defaultdict[BlockModel, np.ndarray] = defaultdict(lambda: np.zeros(2))
        """The volume of a model's stated blocks, and of all its estimated blocks."""
        self._undrilled: defaultdict[BlockModel, np.ndarray] = defaultdict(lambda: np.zeros(2))
        """The stated tonnes that block points mark as beyond the drilling, and all their stated tonnes."""

    def add(self, tiles: Mapping[BlockModel, Blocks], values: np.ndarray, parts: Parts, classes: np.ndarray) -> None:
        """Add a tile. `values` has the (parts or 1, blocks) of each grade."""
        is_stated = (classes != UNCLASSIFIED) | (not self._has_classes)
        rows, tonnes = parts.rows[is_stated], parts.tonnes[is_stated]
        volumes = tiles[self._grades[0].columns.model].measures
        stated = volumes * (np.bincount(rows, minlength=values.shape[-1]) > 0)
        self._volume += float(stated.sum())
        for grade, estimates in zip(self._grades, values):
            model, has_grade = grade.columns.model, ~np.isnan(estimates).all(axis=0)
            self._ground[model] += np.sum(stated * has_grade), np.sum(volumes * has_grade)
            if UNDRILLED.name in tiles[model].cells:
                is_beyond = model.numbers(tiles[model], UNDRILLED.name)[rows] == 1
                self._undrilled[model] += tonnes[is_beyond].sum(), tonnes.sum()

    def repeat(
        self, classes: BlockModel | None, realisations: BlockModel | None, checked: Mapping[str, float], log: Log
    ) -> None:
        """Log the warnings. `checked` has the share by which each grade differs from its check model, if it has one."""
        inputs = {one.columns.model: checked.get(one.name) for one in self._grades if not is_copied(one)}
        inputs.update((model, None) for model in (classes, realisations) if model is not None)
        titles: dict[tuple[str, str], dict[str, None]] = {}
        stakes: defaultdict[tuple[str, str], float] = defaultdict(float)
        for model, difference in inputs.items():
            for warning in (one for one in _warnings_of(model) if one not in log.warnings):
                scope, stake = self._in_stated_rock(model, warning, difference)
                titles.setdefault((scope, warning), {})[f"'{model.title}'"] = None
                # The realisations put only the range in doubt, and not the figures at the top of the report.
                stake = min(stake, SERIOUS_STAKE / 2) if model is realisations else stake
                stakes[scope, warning] = max(stakes[scope, warning], stake)
        for (scope, warning), stake in sorted(stakes.items(), key=lambda item: -item[1]):
            names = titles[scope, warning]
            runs = f"{'runs' if len(names) > 1 else 'run'} that made {' and '.join(names)}"
            if not scope:
                log.warn(with_stake(f"The {runs} warned: {warning}", stake))
                continue
            if BEYOND in warning and stake < SERIOUS_STAKE:
                # The cure, which is to report less of the model, has been taken.
                warning = warning.partition(BEYOND)[0] + f"{BEYOND}."
            log.weigh(f"{scope} Of all the ground that it estimated, the {runs} warned: {warning}", stake)

    def _in_stated_rock(self, model: BlockModel, warning: str, difference: float | None) -> tuple[str, float]:
        """What a warning means for the stated rock, in words if that differs from the whole model, and its stake."""
        stake = stake_of(warning)
        if BEYOND not in warning and not warning.startswith(RECONCILED):
            return "", stake
        part = self._stated_part(model)
        covers = f"The stated rock is only {part:.0%} of the blocks of '{model.title}'."
        beyond, words = self._beyond(model, part)
        if BEYOND in warning:
            is_measured = model in self._undrilled
            scope = words if is_measured else f"{covers} {words}".rstrip() * (part < 1 - _SAME_SHARE)
            # What was not measured remains a warning, however small.
            return scope, stake if beyond is None else max(beyond, 0 if is_measured else TRIVIAL_STAKE)
        if difference is not None and abs(abs(difference) - stake) > _SAME_SHARE:
            scope = f"In the stated rock, '{model.title}' differs by {difference:+.1%} from its check model."
            return scope, max(abs(difference), TRIVIAL_STAKE)
        if difference is not None or part >= _SMALL_PART:
            return "", stake
        if BEYOND_SAMPLES in warning and beyond is not None and beyond < SERIOUS_STAKE:
            stake = min(stake, SERIOUS_STAKE) / 2
        cure = " To test the stated rock itself, give `check_models`." * (model in self._ground)
        return covers + cure, stake

    def _stated_part(self, model: BlockModel) -> float:
        """The share of a model's estimated blocks that is stated."""
        if model in self._ground:
            stated, estimated = self._ground[model]
        else:
            name, stated = next(iter(model.columns)), self._volume
            estimated = sum(np.sum(tile.measures * ~np.isnan(tile.cells[name])) for tile in model.tiles([name]))
        return min(float(stated / estimated), 1.0) if stated and estimated else 1.0

    def _beyond(self, model: BlockModel, part: float) -> tuple[float | None, str]:
        """The share of the stated rock beyond a model's drilling, and its words. None if only its run can say."""
        if (record := BeyondDrilling.from_provenance(model.provenance)) is None:
            return None, ""
        undrilled, tonnes = self._undrilled.get(model, (0, 0))
        if tonnes:
            share = undrilled / tonnes
            words = f"{share:.0%} of the stated rock lies beyond the drilling of '{model.title}'."
            return (share, words) if abs(share - record.blocks) > _SAME_SHARE or share < SERIOUS_STAKE else (None, "")
        # Classes leave out the undrilled blocks first. So does the first model, or else its own run has warned.
        first = self._grades[0].columns.model
        is_limited = self._has_classes or (model is not first and Reconciliation.from_provenance(first.provenance))
        if not is_limited or part >= 1 - _SAME_SHARE:
            return None, ""
        least = max(1 - (1 - record.blocks) / part, 0.0)
        if least < SERIOUS_STAKE:
            return least, "Nearly all of it may be drilled."
        return least, f"At least {least:.0%} of it lies beyond the drilling."


def _warnings_of(model: BlockModel) -> list[str]:
    """The recorded warnings. An older raster records only how much of it is beyond the drilling."""
    warnings, shares = recorded_warnings(model.provenance), BeyondDrilling.from_provenance(model.provenance)
    if shares is not None and shares.is_material and not any(BEYOND in warning for warning in warnings):
        warnings.append(extrapolation_warning(shares))
    return warnings


def is_copied(grade: Grade) -> bool:
    """Whether a grade is a field that target points had before a run added its estimate. Its own have aliases."""
    model, name = grade.columns.model, grade.columns.fields[0]
    is_own = name == "estimate" or grade.columns.are_parts or model.columns[name].alias != name
    return model.grid is None and "estimate" in model.columns and not is_own
