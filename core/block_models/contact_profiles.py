"""Contact profiles of points, which are all in memory, or of grids, which are read a tile at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..geology.contacts import ContactProfiles, sample_profiles
from ..geology.crossings import Crossings, grid_crossings
from ..geology.domains import check_category_count
from ..preparation.merging import capped, check_enough, keep, merged
from ..runtime.log import Log, OreKrigeError, Progress
from ..samples import UNKNOWN, Samples
from .grid import Window
from .model import GridModel


def point_profiles(
    samples: Samples, cap: float | None, lag: float | None, reach: float | None, log: Log, *, are_blocks: bool
) -> ContactProfiles:
    check_category_count(len(samples.category_names))
    samples = samples.take(keep(np.asarray(samples.categories) != UNKNOWN, "no domain", log, samples.values))
    check_enough(samples.values, samples.name)
    if lacking := np.count_nonzero(np.isnan(samples.values)):
        log.warn(f"{lacking:,} points have no grade. They still help to place the contacts.")
    samples = merged(capped(samples, cap, log), log)[0]
    return sample_profiles(samples, lag, reach, log, are_blocks=are_blocks)


def raster_profiles(
    model: GridModel, domains: GridModel, lag: float | None, reach: float | None, log: Log, progress: Progress
) -> tuple[ContactProfiles, Sequence[str]]:
    """The contact profiles of a block model on a grid, and the names of their domains."""
    grade, domain = model.grade_column(), next(iter(domains.columns))
    domains.check_on_grid_of(model)
    if model.is_in_degrees:
        raise OreKrigeError(f"The cells of '{model.title}' are in degrees. Reproject both rasters first.")
    # Distances are the same in the grid's own frame, where the faces of its cells are square to the axes.
    grid = replace(model.grid, rotation=0.0)
    windows = list(grid.windows())
    values = np.empty(0)
    for window in windows:
        progress(0.05)
        cells = domains.read(window, domain)
        values = np.union1d(values, cells[~np.isnan(cells)])
        check_category_count(len(values))

    def codes(window: Window) -> np.ndarray:
        cells = domains.read(window, domain)
        return np.where(np.isnan(cells), -1, np.searchsorted(values, cells))

    found = []
    for number, window in enumerate(windows):
        progress(0.1 + 0.2 * number / len(windows))
        wider = Window(*(whole[run.start : run.stop + 1] for run, whole in zip(window, grid.whole)))
        found.append(grid_crossings(grid.centres(wider), codes(wider), window.shape))
    log.info("Distances are straight lines to the nearest contact.")
    profiles, lacking = ContactProfiles(Crossings.joined(found), lag, reach, log), 0
    for number, window in enumerate(windows):
        progress(0.3 + 0.6 * number / len(windows))
        tile_grades, tile_codes = model.read(window, grade).ravel(), codes(window).ravel()
        profiles.add(grid.centres(window), tile_grades, tile_codes)
        lacking += int(np.count_nonzero(np.isnan(tile_grades) | (tile_codes < 0)))
    log.info(f"{lacking:,} of {grid.cell_count:,} cells have no grade or no domain.")
    return profiles, domains.as_texts(values, domain).tolist()
