"""Contact profiles of points, which are all held in memory, or of rasters, which are read a tile at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.block_models.grid import Window
from ...core.geology.contacts import ContactProfiles, sample_profiles
from ...core.geology.crossings import Crossings, grid_crossings
from ...core.geology.domains import check_category_count
from ...core.preparation.merging import capped, check_enough, keep, merged
from ...core.runtime.errors import OreKrigeError
from ...core.runtime.log import Log
from ...core.runtime.progress import Progress
from ...core.samples import UNKNOWN
from ..translation import tr
from .raster_input import RasterInput
from .raster_model import RasterModel, check_on_grid, class_cells
from .samples import SampleLayer


def point_profiles(
    layer: SampleLayer, lag: float | None, reach: float | None, log: Log, progress: Progress
) -> ContactProfiles:
    samples = layer.samples
    check_category_count(len(samples.category_names))
    samples = samples.take(keep(np.asarray(samples.categories) != UNKNOWN, tr("no domain"), log))
    check_enough(samples.values, samples.name)
    if lacking := np.count_nonzero(np.isnan(samples.values)):
        log.warn(tr("{:,} points have no grade. They still help to place the contacts.").format(lacking))
    samples = merged(capped(samples, layer.settings.cap, log), log)[0]
    progress(0.4)
    return sample_profiles(samples, lag, reach, log, are_blocks=layer.features.source.has_field("size_x"))


def raster_profiles(
    model: RasterModel, domains: RasterInput, lag: float | None, reach: float | None, log: Log, progress: Progress
) -> tuple[ContactProfiles, Sequence[str]]:
    """The profiles, and the names of their domains."""
    grades, position = model.sources[model.grade_column()]
    check_on_grid(domains, grades)
    if model.crs.isGeographic():
        raise OreKrigeError(tr("The cells of '{}' are in degrees. Reproject both rasters first.").format(model.title))
    # Distances are the same in the grid's own frame, where the faces of its cells are square to the axes.
    grid, values = replace(model.grid, rotation=0.0), np.empty(0)
    windows = list(grid.windows())
    for window in windows:
        progress(0.05)
        cells = domains.read(window)
        values = np.union1d(values, cells[~np.isnan(cells)])
        check_category_count(len(values))

    def codes(window: Window) -> np.ndarray:
        cells = domains.read(window)
        return np.where(np.isnan(cells), -1, np.searchsorted(values, cells))

    found = []
    for number, window in enumerate(windows):
        progress(0.1 + 0.2 * number / len(windows))
        wider = Window(*(whole[part.start : part.stop + 1] for part, whole in zip(window, grid.whole)))
        found.append(grid_crossings(grid.centres(wider), codes(wider), window.shape))
    log.info(tr("Distances are straight lines to the nearest contact."))
    profiles, lacking = ContactProfiles(Crossings.joined(found), lag, reach, log), 0
    for number, window in enumerate(windows):
        progress(0.3 + 0.6 * number / len(windows))
        tile_grades, tile_codes = grades.read(window, position).ravel(), codes(window).ravel()
        profiles.add(grid.centres(window), tile_grades, tile_codes)
        lacking += int(np.count_nonzero(np.isnan(tile_grades) | (tile_codes < 0)))
    log.info(tr("{:,} of {:,} cells have no grade or no domain.").format(lacking, grid.cell_count))
    return profiles, class_cells(domains, values).tolist()
