"""The layers of a scene, and reading them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...core.runtime.errors import OreKrigeError
from ..reading.block_model import LayerModel
from ..reading.crs import length_unit
from ..reading.features import Source
from ..reading.solids import SolidSettings
from ..styles.palettes import Palette, layer_palette, usual_palette
from ..translation import tr
from .blocks import ModelColumn, open_column
from .holes import HoleSettings, read_holes, read_traces
from .scene import Scene
from .surfaces import read_ground, read_wireframes


@dataclass(frozen=True)
class SceneSettings:
    """What is drawn with the blocks."""

    samples: HoleSettings | None = None
    traces: Source | None = None
    solids: SolidSettings | None = None
    topography: Any = None
    topography_surface: Source | None = None


def read_scene(layer: Any, model: LayerModel, settings: SceneSettings) -> Scene:
    if settings.topography is not None and settings.topography_surface is not None:
        raise OreKrigeError(tr("Give the ground as `topography` or `topography_surface`, not both."))
    blocks, frame = open_column(layer, model), model.frame()
    return Scene(
        blocks,
        block_palette(layer, model, blocks),
        length_unit(model.crs),
        None if settings.samples is None else read_holes(settings.samples, blocks, frame),
        None if settings.traces is None else read_traces(settings.traces, frame),
        {} if settings.solids is None else read_wireframes(settings.solids, frame),
        read_ground(settings.topography, settings.topography_surface, frame),
    )


def block_palette(layer: Any, model: LayerModel, blocks: ModelColumn) -> Palette:
    """The layer's own colours, if it has any for this column."""
    return layer_palette(layer, model, blocks.column) or usual_palette(blocks.column, blocks.overview[1])
