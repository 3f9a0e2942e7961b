"""The targets of a run, on a grid or at points, with their secondaries and known domains."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from qgis.core import QgsRasterLayer

from ...core.arithmetic import positive
from ...core.block_models.plan import BlockPlan, GridPlan, Limits, PointPlan
from ...core.estimators.state import FittedState
from ...core.geology.domains import category_codes
from ...core.prediction import domain_labels
from ...core.runtime.log import Log, OreKrigeError
from ...core.samples import UNKNOWN, Targets, warn_if_apart
from ..translation import tr
from .crs import length_unit
from .features import Features, Source, read_features
from .grid_input import GridInput, read_grid
from .limits import LimitSettings, read_limits
from .raster_input import open_raster
from .samples import SampleLayer, located_rows, with_elevations

_LEAST_AGREEMENT = 0.6


@dataclass(frozen=True)
class PointSettings:
    """A layer of points to estimate at."""

    source: Source
    z_field: str
    z_label: str
    """The name of `z_field` in messages."""


@dataclass(frozen=True)
class TargetSettings:
    """Where to estimate: at `points` if there are any, and otherwise on the grid."""

    grid: GridInput
    limits: LimitSettings
    points: PointSettings | None
    discretisation: int
    domain_field: str
    """The field of `points` that holds their known domains."""
    domain_raster: QgsRasterLayer | None
    secondary_fields: Sequence[str]
    """The samples' secondary fields that the targets must have too."""


class TargetInput:
    """The targets of a run, read into a `plan`. `points` is None on a grid."""

    def __init__(
        self, settings: TargetSettings, layer: SampleLayer, log: Log, *, wants_proportions: bool, sums_tonnes: bool
    ) -> None:
        self._settings, self._layer, self._log = settings, layer, log
        self.points: PointTargets | None = None
        limits = read_limits(settings.limits, layer.frame, layer.samples.dimensions, log)
        if settings.points is not None:
            self.plan: BlockPlan = self._point_plan(settings.points, limits)
        else:
            needs_ground = sums_tonnes and limits.ground is not None
            self.plan = self._grid_plan(limits, needs_ground or (wants_proportions and layer.samples.dimensions == 3))

    def prepare(self, fit: FittedState) -> None:
        """Finish the plan, now that the estimator has named its domains."""
        layer, names, field = self._layer, domain_labels(fit.columns), self._settings.domain_field
        raster, points = DomainRaster(self._settings.domain_raster, layer, names), self.points

        def domains_at(places: np.ndarray) -> np.ndarray | None:
            if points is None or not field:
                return raster.at(places)
            return known_domains(points.features.columns[field][points.rows], names, layer)

        self.plan.prepare(fit, domains_at, length_unit(layer.frame.crs))

    def _grid_plan(self, limits: Limits, wants_proportions: bool) -> GridPlan:
        settings, layer, log = self._settings, self._layer, self._log
        if settings.secondary_fields:
            raise OreKrigeError(
                tr(
                    "`secondary_fields` cannot be used on a grid, whose cells have no fields. Give the secondary as a "
                    "raster (krige it first if necessary), or give `targets` that have those fields."
                )
            )
        if settings.domain_field:
            raise OreKrigeError(
                tr("`target_domain_field` needs `targets`. For a grid, give the domains as `domain_raster`.")
            )
        domains = open_raster(settings.domain_raster)
        # A 3D raster is a better template than a map, since it also gives the benches.
        templates = [*layer.rasters, *([domains.in_frame(layer.frame)] if domains else [])]
        template = max(templates, key=lambda raster: raster.grid.dimensions, default=None)
        grid = read_grid(settings.grid, layer.frame, layer.covered, template, log)
        if settings.grid.extent or settings.grid.grid_from is not None or (template is not None and template.fits_grid):
            limits = replace(limits, are_given=True)
        return GridPlan(
            grid,
            layer,
            limits,
            log,
            discretisation=settings.discretisation,
            secondaries_at=layer.secondaries_at,
            reliability_at=layer.reliability_at,
            wants_proportions=wants_proportions,
        )

    def _point_plan(self, points: PointSettings, limits: Limits) -> PointPlan:
        settings, layer, log = self._settings, self._layer, self._log
        if settings.domain_field and settings.domain_raster is not None:
            raise OreKrigeError(tr("Give the targets' domains as `target_domain_field` or `domain_raster`, not both."))
        self.points = read_point_targets(points, layer, [settings.domain_field], settings.secondary_fields, log)
        targets, grid = self.points.targets, settings.grid.settings
        if settings.discretisation > 1:
            width, height = positive(grid.cell_size, "`cell_size`"), positive(grid.cell_height, "`cell_height`")
            if width is None or (targets.dimensions == 3 and height is None):
                raise OreKrigeError(
                    tr("Blocks centred on `targets` need a size. Set `cell_size`, and `cell_height` in 3D.")
                )
            size = (width, width, height or 0.0)[: targets.dimensions]
            targets = replace(
                targets, block_size=size, discretisation=settings.discretisation, rotation=grid.rotation or 0.0
            )
        if settings.grid.grid_from is not None:
            log.remark(tr("The estimates are at the points of `targets`, so `grid_from` is not used."))
        return PointPlan(targets, len(self.points.features.points), layer, limits, log)


def known_domains(cells: np.ndarray, names: Sequence[str], layer: SampleLayer) -> np.ndarray:
    """The domain code of each cell. Cells with no category are treated as those of the samples were."""
    if layer.unlogged is None or layer.unlogged not in names:
        return category_codes(cells, names)
    missing = [name for code in layer.settings.missing_codes if (name := f"{code:g}") not in names]
    codes = category_codes(cells, [*names, *dict.fromkeys(missing)])
    return np.where((codes == UNKNOWN) | (codes >= len(names)), list(names).index(layer.unlogged), codes)


class DomainRaster:
    """The known categories in a raster: by their names if it has any, otherwise by their cell values."""

    def __init__(self, raster: QgsRasterLayer | None, layer: SampleLayer, names: Sequence[str]) -> None:
        self.raster, self._names, self._layer = open_raster(raster), names, layer
        if self.raster is None:
            return
        self._classes = self.raster.in_frame(layer.frame).class_names()
        if not set(self._classes.values()) & set(names):
            self._classes = {}
            if not any(name.lstrip("-").isdecimal() for name in names):
                message = tr(
                    "`domain_raster` does not name any of the samples' domains ({}). In `domain_field`, choose a "
                    "field with the raster's codes, or use a domain raster that OreKrige wrote."
                )
                raise OreKrigeError(message.format(", ".join(names[:10])))

    def at(self, coordinates: np.ndarray) -> np.ndarray | None:
        if self.raster is None:
            return None
        values, value_of = np.unique(np.nan_to_num(self.raster.at(coordinates), nan=np.inf), return_inverse=True)
        cells = np.array([self._classes.get(value, value) for value in values.tolist()], dtype=object)
        if self._layer.unlogged in self._classes.values() or self.raster.columns:
            # A raster that has a class for unlogged rock, or that was estimated, is empty only where nothing is known.
            return category_codes(cells, self._names)[value_of]
        return known_domains(cells, self._names, self._layer)[value_of]


def compare_with_logging(domain_raster: QgsRasterLayer | None, layer: SampleLayer, log: Log) -> None:
    """Say how well the raster agrees with the samples. Swapped codes give a map that looks as good as any."""
    samples = layer.samples
    if samples.categories is None:
        return
    mapped = DomainRaster(domain_raster, layer, samples.category_names).at(samples.coordinates)
    if mapped is None or not (both := (mapped != UNKNOWN) & (samples.categories != UNKNOWN)).any():
        return
    agreement = np.mean(mapped[both] == samples.categories[both])
    message = tr(
        "`domain_raster` agrees with the logged domain at {:.0%} of the {:,} samples on it. Cross-validation uses the "
        "logged domains, so it does not include the errors of the raster."
    ).format(agreement, both.sum())
    if agreement < _LEAST_AGREEMENT:
        log.warn(message + " " + tr("Check that its codes are those of `domain_field`, and its CRS."))
    else:
        log.info(message)


@dataclass
class PointTargets:
    targets: Targets
    features: Features
    rows: np.ndarray
    """Each target's row in `features`."""


def read_point_targets(
    settings: PointSettings, layer: SampleLayer, extra_fields: Sequence[str], secondary_fields: Sequence[str], log: Log
) -> PointTargets:
    """The located points of a layer in the samples' frame, with the secondaries there."""
    source, z_field, frame, dimensions = settings.source, settings.z_field, layer.frame, layer.samples.dimensions
    # A layer like the samples' own has its elevations where theirs are.
    if not z_field and dimensions == 3 and source.has_field(layer.settings.z_field):
        z_field = layer.settings.z_field
    features = read_features(source, [*filter(None, [z_field, *extra_fields]), *secondary_fields], True)
    if z_field and not settings.z_field and np.isfinite(features.points[:, 2]).any():
        z_field = ""
    elif z_field and not settings.z_field:
        log.info(f"{settings.z_label}={z_field}")
    points = with_elevations(features, z_field if dimensions == 3 else "", log)[:, :dimensions]
    points = frame.points_from(points, frame.source_crs(features.crs, source.label, has_elevations=dimensions == 3))
    rows = located_rows(points, features, log)
    if len(rows) == 0:
        message = tr("{} has no point with a location. Check any selection or filter on it.")
        raise OreKrigeError(message.format(source.label))
    warn_if_apart(layer.samples.coordinates, points[rows], source.label, log)
    fields = [features.numbers(name, layer.settings.missing_codes, log)[rows] for name in secondary_fields]
    targets = Targets(points[rows], layer.secondaries_at(points[rows], fields))
    targets.reliability = layer.reliability_at(points[rows], len(fields))
    return PointTargets(targets, features, rows)
