"""What a block weighs and which domain it is in: from numbers, fields or rasters, in metres or feet."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsRasterLayer

from ...core.block_models.blocks import Blocks
from ...core.runtime.errors import OreKrigeError
from ...core.runtime.log import Log
from ...core.tables.numbers import read_labels
from ..translation import tr
from .block_model import BlockModel
from .crs import metres_in, metres_per_unit
from .raster_input import open_raster
from .raster_model import class_cells

_USUAL_DENSITY = 2.7
_LIGHTEST, _HEAVIEST = 0.8, 8.0


@dataclass(frozen=True)
class PropertySettings:
    """Where to find something that varies from block to block. The labels are what messages call the two."""

    field: str
    field_label: str
    raster: QgsRasterLayer | None
    raster_label: str


@dataclass(frozen=True)
class MassSettings:
    density: float | None
    densities: PropertySettings
    thickness: float | None
    thicknesses: PropertySettings
    metres_per_unit: float | None
    """None to follow the CRS."""
    domain_densities: Mapping[str, float]
    """A block's own density comes before its domain's, and that before `density`."""


class BlockProperty:
    """Something known for each block: from a field or column of the model, or else from a raster."""

    def __init__(self, model: BlockModel, settings: PropertySettings) -> None:
        self._model, self._raster = model, open_raster(settings.raster)
        field = settings.field
        has_fields = model.grid is None or (len(model.columns) > 1 and self._raster is None)
        if field and not has_fields and self._raster is None:
            message = tr("'{}' is a raster, which has no {}. Give {}.")
            raise OreKrigeError(message.format(model.title, settings.field_label, settings.raster_label))
        if self._raster is not None and len(self._raster.columns) > 1:
            message = tr("'{}' holds several columns ({}), but {} must have one. Import that column on its own.")
            names = ", ".join(column.name for column in self._raster.columns)
            raise OreKrigeError(message.format(self._raster.name, names, settings.raster_label))
        self.fields = [model.column(field)] if field and has_fields else []
        self.is_given = bool(self.fields or self._raster)
        if self._raster is not None:
            self._raster.in_frame(model.frame())

    def numbers(self, blocks: Blocks) -> np.ndarray:
        if self.fields or self._raster is None:
            return self._model.numbers(blocks, self.fields[0])
        return self._raster.at(blocks.centres)

    def labels(self, blocks: Blocks) -> tuple[np.ndarray, list[str]]:
        """Codes into names; -1 for none."""
        if self.fields:
            return read_labels(blocks.cells[self.fields[0]])
        if self._raster is None:
            return np.full(len(blocks.centres), -1), []
        return read_labels(class_cells(self._raster, self._raster.at(blocks.centres)))


class Masses:
    """Tonnes for each block. Unless `are_tonnes`, the masses are only in the right proportions."""

    def __init__(self, model: BlockModel, settings: MassSettings, log: Log) -> None:
        self._model, self._log = model, log
        self._densities = BlockProperty(model, settings.densities)
        self._thicknesses = BlockProperty(model, settings.thicknesses)
        self._is_flat = model.dimensions == 2
        self._density, self._thickness = settings.density, settings.thickness
        self.fields = [*self._densities.fields, *self._thicknesses.fields]
        has_thickness = self._thicknesses.is_given or self._thickness is not None
        self.are_tonnes = model.has_sizes and (has_thickness or not self._is_flat)
        if not self.are_tonnes:
            lacking = "`thickness`" if model.has_sizes else "`block_size`"
            log.warn(tr("'{}' gives fractions and grades but no tonnes. Set {}.").format(model.title, lacking))
        elif has_thickness and not self._is_flat:
            log.info(tr("'{}' is 3D, so the thickness is not used for it.").format(model.title))
        self._by_domain = {name.lower(): density for name, density in settings.domain_densities.items()}
        self._domains: dict[str, None] = {}
        varies = self._densities.is_given or bool(self._by_domain)
        self._is_assumed = not varies and self._density is None
        if varies and self._density is not None:
            log.info(
                tr("`density`, {:g} t/m³, is used only for blocks that have no density of their own.").format(
                    self._density
                )
            )
        elif self._is_assumed:
            self._density = _USUAL_DENSITY
            if self.are_tonnes:
                log.warn(tr("No density was given, so {:g} t/m³ is assumed. Set `density`.").format(self._density))
        self._metres = self._metres_per_unit(settings.metres_per_unit)
        self._unlikely = self.filled = self._took_domains = 0

    def of(self, blocks: Blocks, codes: np.ndarray | None = None, domains: Sequence[str] = ()) -> np.ndarray:
        """NaN for a block that lacks a density or thickness. `codes` are positions in `domains`, or -1."""
        densities = np.full(len(blocks.centres), np.nan)
        if self._by_domain and codes is not None:
            self._domains.update(dict.fromkeys(domains))
            densities = np.array([*(self._by_domain.get(name.lower(), np.nan) for name in domains), np.nan])[codes]
        if self._densities.is_given:
            given = self._densities.numbers(blocks)
            self._took_domains += int(np.count_nonzero(~(given > 0) & (densities > 0)))
            densities = np.where(given > 0, given, densities)
        if self._density:
            self.filled += int(np.count_nonzero(np.isnan(densities))) * self._densities.is_given
            densities = np.where(np.isnan(densities), self._density, densities)
        self._unlikely += int(np.count_nonzero((densities < _LIGHTEST) | (densities > _HEAVIEST)))
        volumes = blocks.measures
        if self._is_flat and self._thicknesses.is_given:
            thicknesses = self._thicknesses.numbers(blocks)
            volumes = volumes * np.where(thicknesses >= 0, thicknesses, np.nan)
        elif self._is_flat:
            volumes = volumes * (self._thickness or 1.0)
        return volumes * self._metres**3 * densities

    def describe_density(self) -> str:
        """Each source of densities, in the order in which they are tried."""
        listed = ", ".join(
            f"{name} {self._by_domain[name.lower()]:g}" for name in self._domains if name.lower() in self._by_domain
        )
        sources = [
            *([tr("each block's own")] if self._densities.is_given else []),
            *([tr("by domain: {} t/m³").format(listed)] if listed else []),
            *([f"{self._density:g} t/m³"] if self._density else []),
        ]
        return tr("; otherwise ").join(sources) + (" " + tr("(assumed)") if self._is_assumed else "")

    def describe_blocks(self) -> str:
        """Their size, if they have only one, with the unit of length and any thickness."""
        unit = "m" if self._metres == 1 else "ft" if abs(self._metres - 0.3048) < 1e-4 else f"× {self._metres:g} m"
        grid = self._model.grid
        text = (
            tr("Lengths in {}").format(unit)
            if grid is None
            else f"{' × '.join(f'{edge:g}' for edge in grid.cell_size)} {unit}"
        )
        if self._is_flat and self._thicknesses.is_given:
            return tr("{}, each with its own thickness").format(text)
        return tr("{}, {:g} {} thick").format(text, self._thickness, unit) if self._is_flat else text

    def review(self) -> None:
        """Tell what `of` has met."""
        log, title = self._log, self._model.title
        if self.filled:
            log.warn(
                tr("{:,} blocks of '{}' have no density, so `density` is used for them.").format(self.filled, title)
            )
        if self._took_domains:
            message = tr("{:,} blocks of '{}' have no density, so the density of their domain is used.")
            log.warn(message.format(self._took_domains, title))
        if unknown := sorted(set(self._by_domain) - {name.lower() for name in self._domains}):
            message = tr("`domain_densities` names {}, which '{}' does not have. Its domains are: {}.")
            log.warn(message.format(", ".join(unknown), title, ", ".join(self._domains) or tr("none")))
        if self._unlikely:
            log.warn(
                tr("{:,} blocks of '{}' have a density outside {:g} to {:g}. It must be in t/m³.").format(
                    self._unlikely, title, _LIGHTEST, _HEAVIEST
                )
            )

    def _metres_per_unit(self, chosen: float | None) -> float:
        log, model = self._log, self._model
        is_projected = model.crs.isValid() and not model.crs.isGeographic()
        if model.crs.isGeographic() and model.grid is not None and chosen is None:
            raise OreKrigeError(
                tr("The cells of '{}' are in degrees. Reproject it to a projected CRS, or set its real CRS.").format(
                    model.title
                )
            )
        metres = metres_per_unit(model.crs) if is_projected else metres_in(model.unit or "m")
        if not self.are_tonnes:
            return metres
        # The sizes of points have one unit, which the user can give. A warped raster's width and height have two.
        if chosen is None or model.grid is not None:
            model.check_not_reprojected()
        if model.crs.authid() == "EPSG:3857":
            log.warn(
                tr(
                    "Web Mercator makes areas too large, and so the tonnes too. Estimate in a CRS with true "
                    "distances, such as UTM."
                )
            )
        if chosen is None and not is_projected and not model.unit:
            log.warn(tr("'{}' has no projected CRS, so metres are assumed. Set `length_unit`.").format(model.title))
        # The survey foot and the international foot are both feet.
        if chosen is not None and abs(chosen / metres - 1) > 1e-4:
            if is_projected:
                log.warn(tr("`length_unit` is used instead of the unit of the CRS of '{}'.").format(model.title))
            metres = chosen
        log.info(tr("For the tonnes of '{}', one map unit is taken to be {:.8g} m.").format(model.title, metres))
        return metres
