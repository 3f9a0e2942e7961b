"""The layers of a scene, and a layer of lines as the sections under them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from qgis.core import QgsFeatureRequest, QgsWkbTypes

from ...core.runtime.log import OreKrigeError
from ...core.sections.planes import Section
from ...core.sections.series import MAX_SECTIONS
from ..reading.block_model import LayerModel
from ..reading.crs import Frame, length_unit
from ..reading.features import Source, feature_batches, read_features
from ..reading.solids import SolidSettings
from ..styles.palettes import Palette, layer_palette, usual_palette
from ..translation import tr
from .blocks import ModelColumn, open_column
from .holes import HoleSettings, read_holes, read_traces
from .inversion import Inversion, read_inversion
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
    inversion: Source | None = None
    inversion_field: str = ""


def read_scene(layer: Any, model: LayerModel | None, settings: SceneSettings, frame: Frame) -> Scene:
    """Read a scene, which needs a block model or an inversion."""
    if settings.topography is not None and settings.topography_surface is not None:
        raise OreKrigeError(tr("Give the ground as `topography` or `topography_surface`, not both."))
    source = settings.inversion
    inversion = None if source is None else read_inversion(source, settings.inversion_field, frame)
    blocks = open_column(layer, model) if model else cast(Inversion, inversion).empty_blocks
    return Scene(
        blocks,
        block_palette(layer, model, blocks),
        length_unit(frame.crs),
        None if settings.samples is None else read_holes(settings.samples, blocks, frame),
        None if settings.traces is None else read_traces(settings.traces, frame),
        {} if settings.solids is None else read_wireframes(settings.solids, frame),
        read_ground(settings.topography, settings.topography_surface, frame),
        inversion,
    )


def block_palette(layer: Any, model: LayerModel | None, blocks: ModelColumn) -> Palette:
    """The layer's colours if it has any for this column, or else the usual ones."""
    own = None if model is None else layer_palette(layer, model, blocks.column)
    return own or usual_palette(blocks.column, blocks.overview[1])


def read_lines(source: Source, name_field: str, frame: Frame, corridor: float, tolerance: float) -> list[Section]:
    """A section for each line, or each piece of one. Bends smaller than `tolerance` are straightened."""
    lines, crs = source.features, frame.source_crs(source.features.sourceCrs(), source.label)
    if lines.featureCount() > MAX_SECTIONS:
        message = tr("{} has {:,} lines; the limit is {}. Select some and tick 'Selected features only'.")
        raise OreKrigeError(message.format(source.label, lines.featureCount(), MAX_SECTIONS))
    name_field = name_field or ("name" if source.has_field("name") else "")
    names = read_features(source, [name_field]).columns[name_field].tolist() if name_field else []
    sections, unusable = [], 0
    for row, feature in enumerate(one for batch in feature_batches(lines, QgsFeatureRequest()) for one in batch):
        geometry = feature.geometry()
        if geometry.type() != QgsWkbTypes.GeometryType.LineGeometry or not geometry.length() > 0:
            unusable += 1
            continue
        name = names[row] if names and names[row] is not None and names[row] == names[row] else row + 1
        geometry.convertToStraightSegment()
        for line in frame.geometry_from(geometry, crs).simplify(tolerance).asGeometryCollection():
            vertices = np.array([(vertex.x(), vertex.y()) for vertex in line.vertices()])
            sections.append(Section.along(vertices, corridor, name if isinstance(name, str) else f"{name:.15g}"))
    if not sections:
        raise OreKrigeError(tr("{} has no line. Check any selection or filter on it.").format(source.label))
    if unusable:
        frame.log.warn(tr("{:,} features of {} have no line and were left out.").format(unusable, source.label))
    return sections
