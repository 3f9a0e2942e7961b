"""What a block weighs and which domain it is in: from numbers, fields or rasters, in metres or feet."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..block_models.blocks import DENSITY_NAME, Blocks
from ..block_models.model import BlockModel, GridModel
from ..runtime.log import Log, OreKrigeError
from ..samples import Targets
from ..tables.numbers import read_labels

_USUAL_DENSITY = 2.7
_LIGHTEST, _HEAVIEST = 0.8, 8.0


@dataclass(frozen=True)
class PropertySettings:
    """Where to find something that varies from block to block. The labels are what messages call the two places."""

    field: str = ""
    field_label: str = ""
    raster: GridModel | None = None
    raster_label: str = ""
    raster_column: str = ""
    """It is needed only if the raster has several columns."""


@dataclass(frozen=True)
class MassSettings:
    """What blocks weigh. A block's own density comes before its domain's, and that before `density`."""

    density: float | None = None
    densities: PropertySettings = PropertySettings()
    thickness: float | None = None
    thicknesses: PropertySettings = PropertySettings()
    metres_per_unit: float | None = None
    """The length of a map unit. If it is None, the model's own is used."""
    domain_densities: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        numbers = (self.density, self.thickness, self.metres_per_unit, *self.domain_densities.values())
        if not all(number is None or (np.ndim(number) == 0 and number > 0) for number in numbers):
            raise OreKrigeError("A density, a thickness and a unit of length must be above zero, and single numbers.")


class BlockProperty:
    """Something known for each block: from a field or column of the model, or else from a raster."""

    def __init__(self, model: BlockModel, settings: PropertySettings) -> None:
        name, raster = settings.field, settings.raster
        has_fields = model.grid is None or (len(model.columns) > 1 and raster is None)
        if name and not has_fields and raster is None:
            raise OreKrigeError(
                f"'{model.title}' is a raster, which has no {settings.field_label}. Give {settings.raster_label}."
            )
        names = [settings.raster_column] if settings.raster_column else list(raster.columns if raster else ())
        if raster is not None and raster.has_named_columns and len(names) > 1:
            raise OreKrigeError(
                f"'{raster.title}' holds several columns ({', '.join(names)}), but {settings.raster_label} must have "
                "one. Import that column on its own."
            )
        self._model, self._raster, self._names = model, raster and raster.beside(model), names
        self.fields = [model.column(name)] if name and has_fields else []
        self.is_given = bool(self.fields or raster)

    def numbers(self, blocks: Blocks) -> np.ndarray:
        if self.fields or self._raster is None:
            return self._model.numbers(blocks, self.fields[0])
        return self._raster.values_at(blocks.centres, self._names[0])

    def labels(self, blocks: Blocks) -> tuple[np.ndarray, list[str]]:
        """Each block's position in a list of names, or -1 for none; and the names."""
        if self.fields:
            return read_labels(blocks.cells[self.fields[0]])
        if self._raster is None:
            return np.full(len(blocks.centres), -1), []
        return read_labels(self._raster.as_texts(self.numbers(blocks), self._names[0]))


class Masses:
    """Gives the tonnes of each block. Unless `are_tonnes`, the masses are only right relative to one another."""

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
            log.warn(f"'{model.title}' gives fractions and grades but no tonnes. Set {lacking}.")
        elif has_thickness and not self._is_flat:
            log.info(f"'{model.title}' is 3D, so the thickness is not used for it.")
        self._by_domain = {name.lower(): density for name, density in settings.domain_densities.items()}
        self._domains: dict[str, None] = {}
        varies = self._densities.is_given or bool(self._by_domain)
        self._is_assumed = not varies and self._density is None
        if varies and self._density is not None:
            log.info(f"`density`, {self._density:g} t/m³, is used only for blocks that have no density of their own.")
        elif self._is_assumed:
            self._density = _USUAL_DENSITY
            columns = [name for name in model.columns if DENSITY_NAME.fullmatch(name)]
            cure = f"`density_field` to {columns[0]}" if columns else "`density`"
            if self.are_tonnes:
                log.warn(f"No density was given, so {self._density:g} t/m³ is assumed. Set {cure}.")
        self._metres = model.metres_per_unit(settings.metres_per_unit, self.are_tonnes)
        self._unlikely = self.filled = self._took_domains = 0

    def of(self, blocks: Blocks, codes: np.ndarray | None = None, domains: Sequence[str] = ()) -> np.ndarray:
        """The masses, with NaN where a density or thickness is lacking. `codes` are positions in `domains`, or -1."""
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
        """A text that lists each source of densities, in the order in which they are tried."""
        listed = ", ".join(
            f"{name} {self._by_domain[name.lower()]:g}" for name in self._domains if name.lower() in self._by_domain
        )
        sources = [
            *(["each block's own"] if self._densities.is_given else []),
            *([f"by domain: {listed} t/m³"] if listed else []),
            *([f"{self._density:g} t/m³"] if self._density else []),
        ]
        return "; otherwise ".join(sources) + (" (assumed)" if self._is_assumed else "")

    def describe_blocks(self) -> str:
        """The size of the blocks, if they have only one, with the unit of length and any thickness."""
        unit = "m" if self._metres == 1 else "ft" if abs(self._metres - 0.3048) < 1e-4 else f"× {self._metres:g} m"
        grid = self._model.grid
        size = "Lengths in" if grid is None else " × ".join(f"{edge:g}" for edge in grid.cell_size)
        text = f"{size} {unit}"
        if self._is_flat and self._thicknesses.is_given:
            return f"{text}, each with its own thickness"
        return f"{text}, {self._thickness:g} {unit} thick" if self._is_flat else text

    def review(self) -> None:
        """Warn of the missing or unlikely densities that `of` has met."""
        log, title = self._log, self._model.title
        if self.filled:
            log.warn(f"{self.filled:,} blocks of '{title}' have no density, so `density` is used for them.")
        if self._took_domains:
            message = "{:,} blocks of '{}' have no density, so the density of their domain is used."
            log.warn(message.format(self._took_domains, title))
        if unknown := sorted(set(self._by_domain) - {name.lower() for name in self._domains}):
            message = "`domain_densities` names {}, which '{}' does not have. Its domains are: {}."
            log.warn(message.format(", ".join(unknown), title, ", ".join(self._domains) or "none"))
        if self._unlikely:
            log.warn(
                f"{self._unlikely:,} blocks of '{title}' have a density outside {_LIGHTEST:g} to {_HEAVIEST:g}. It "
                "must be in t/m³."
            )


class TargetMasses:
    """What the targets of a run weigh, for a method that adds up its tonnes as it goes."""

    def __init__(self, planned: BlockModel, domains: Sequence[str], settings: MassSettings, log: Log) -> None:
        self._names, self._log, self._lacking = domains, log, 0
        self._differ_by_domain = bool(settings.domain_densities)
        if not planned.has_sizes:
            log.warn(
                "The points of `targets` have no size, so they have equal weight and give no tonnes. For blocks, "
                "set `cell_size` and a `discretisation` above 1."
            )
        self.masses = Masses(planned, settings, log if planned.has_sizes else Log())

    def weigh(self, targets: Targets, proportion_inside: np.ndarray | float) -> tuple[Targets, np.ndarray]:
        """The targets and their masses. Parts that differ in density count by their tonnes in a block's grade."""
        sizes = None if targets.block_size is None else np.tile(targets.block_size, (len(targets), 1))
        blocks = Blocks(targets.coordinates, sizes, {}, targets.rotation)
        if targets.proportions is None or not self._differ_by_domain:
            codes = None if targets.categories is None else targets.categories.clip(-1)
            masses = self.masses.of(blocks, codes, self._names) * proportion_inside
        else:
            rows, codes = np.nonzero(targets.proportions)
            parts = targets.proportions.astype(float)
            parts[rows, codes] *= self.masses.of(blocks.take(rows), codes, self._names)
            masses = parts.sum(axis=1)
            targets = replace(targets, proportions=np.where(masses[:, None] > 0, parts, targets.proportions))
        self._lacking += int(np.count_nonzero(np.isnan(masses)))
        return targets, masses

    def review(self) -> None:
        self.masses.review()
        if self._lacking:
            message = "{:,} blocks have no density or no thickness, and are left out of the tonnes. Set `density`."
            self._log.warn(message.format(self._lacking))
