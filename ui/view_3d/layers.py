"""Temporary layers for a 3D view. The user's own layers are not changed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from qgis._3d import (
    Qgs3DTypes,
    QgsLine3DSymbol,
    QgsPhongMaterialSettings,
    QgsPolygon3DSymbol,
    QgsRuleBased3DRenderer,
    QgsSimpleLineMaterialSettings,
)
from qgis.core import (
    Qgis,
    QgsCategorizedSymbolRenderer,
    QgsFeature,
    QgsGeometry,
    QgsLineString,
    QgsMultiLineString,
    QgsRendererCategory,
    QgsSymbol,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ...algorithms.sections.contents import UNCOLOURED
from ...algorithms.sections.ink import outline_pen
from ...algorithms.sections.scene import Scene
from ...algorithms.styles.palettes import NO_COLOUR, Classes, Palette
from ...algorithms.styles.renderers import short_number
from ...algorithms.translation import tr
from ...core.geology.solids.mesh import Mesh
from ...core.geology.solids.outlines import outlines
from ...core.geology.solids.wkb import as_wkb
from ...core.sections.cuts import Shell

_SHADES, _CONTOURS = 10, 12


class _Shape(NamedTuple):
    """One feature, in one colour."""

    label: str
    colour: QColor
    geometry: QgsGeometry
    width: float = 1.5


def scene_layers(scene: Scene, shell: Shell, title: str, crs: Any) -> list[QgsVectorLayer]:
    """The layers of a scene, from the top of the legend down. The blocks are last."""
    holes, layers = [], []
    if scene.holes is not None:
        palette, colours = scene.hole_colours
        if isinstance(palette, Classes) and palette.are_categories:
            groups = [(name, scene.holes.values == code) for code, name in enumerate(scene.holes.column.labels)]
            shades = [(name, int(colours[rows][0]), rows) for name, rows in groups if rows.any()]
        else:
            shades = _shades(palette, scene.holes.values)
        for label, colour, rows in shades:
            look = QColor(UNCOLOURED) if colour == NO_COLOUR else QColor.fromRgba(colour)
            holes.append(_Shape(label, look, _lines(scene.holes.ends[rows]), 6))
    if len(scene.traces.ends):
        holes.append(_Shape(tr("drillhole"), QColor("#555555"), _lines(scene.traces.ends), 1))
    if holes:
        name = tr("Holes: {}").format(scene.holes.column.name) if scene.holes else tr("Holes")
        layers.append(_layer(name, "MultiLineStringZ", holes, crs))
    solids = [
        _Shape(name, outline_pen(position).color(), _lines(_contours(mesh)))
        for position, (name, mesh) in enumerate(scene.wireframes.items())
    ]
    if solids:
        layers.append(_layer(tr("Outlines of the solids"), "MultiLineStringZ", solids, crs))
    shades = [shade for shade in _shades(scene.palette, shell.values) if shade[1] != NO_COLOUR]
    blocks = [_Shape(label, QColor.fromRgba(colour), _faces(shell.corners[rows])) for label, colour, rows in shades]
    return [*layers, _layer(title, "MultiPolygonZ", blocks, crs)]


def _shades(palette: Palette, values: np.ndarray) -> list[tuple[str, int, np.ndarray]]:
    """The label, the colour and the values of each class. A 3D symbol has one colour, so a ramp is cut into steps."""
    if isinstance(palette, Classes):
        colours = palette.of(values, unlimited=True)
        found = [
            (label, colour, colours == colour) for colour, label in dict(zip(palette.colours, palette.labels)).items()
        ]
    else:
        edges = np.linspace(palette.stops[0], palette.stops[-1], _SHADES + 1)
        # The lowest class starts at the cutoff.
        texts = list(map(short_number, np.maximum(edges, values.min(initial=edges[-2]))))
        steps = np.digitize(values, edges[1:-1])
        labels = [f"< {texts[1]}", *(f"{low} – {high}" for low, high in zip(texts[1:-2], texts[2:])), f"≥ {texts[-2]}"]
        middles = palette.of((edges[1:] + edges[:-1]) / 2).tolist()
        found = [(label, colour, steps == step) for step, (label, colour) in enumerate(zip(labels, middles))]
    return [shade for shade in found if shade[2].any()]


def _contours(mesh: Mesh) -> list[np.ndarray]:
    """A solid as a cage of lines, because its faces would hide the blocks inside it."""
    found, (low, high) = [], mesh.bounds
    for order in ([0, 1, 2], [0, 2, 1] if np.ptp(mesh.vertices[:, 1]) > np.ptp(mesh.vertices[:, 0]) else [2, 1, 0]):
        for place in np.linspace(low[order[2]], high[order[2]], 2 * _CONTOURS + 1)[1::2]:
            lines = outlines(mesh.vertices[:, order] - (0, 0, place), mesh.triangles)
            found += [np.c_[line, np.full(len(line), place)][:, order] for line in lines]
    return found


def _lines(lines: Sequence[np.ndarray] | np.ndarray) -> QgsGeometry:
    joined = QgsMultiLineString()
    for line in lines:
        joined.addGeometry(QgsLineString(*line.T.tolist()))
    return QgsGeometry(joined)


def _faces(corners: np.ndarray) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(as_wkb(Mesh.of_corners(corners[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 3))))
    return geometry


def _layer(name: str, kind: str, shapes: list[_Shape], crs: Any) -> QgsVectorLayer:
    # With no CRS in its source, QGIS would ask the user for one.
    layer = QgsVectorLayer(f"{kind}?crs=EPSG:3857&field=part:integer&field=label:string", name, "memory")
    layer.setCrs(crs)
    # It can be made again at any time, so closing the project need not warn of losing it.
    layer.setCustomProperty("skipMemoryLayersCheck", 1)
    root, categories = QgsRuleBased3DRenderer.Rule(None), []
    for number, shape in enumerate(shapes):
        feature = QgsFeature(layer.fields())
        feature.setAttributes([number, shape.label])
        feature.setGeometry(shape.geometry)
        layer.dataProvider().addFeature(feature)
        root.appendChild(QgsRuleBased3DRenderer.Rule(_symbol(shape, "Line" in kind), f"part = {number}", shape.label))
        flat = QgsSymbol.defaultSymbol(layer.geometryType())
        flat.setColor(shape.colour)
        if "Line" not in kind:
            flat.symbolLayer(0).setStrokeColor(shape.colour)
        categories.append(QgsRendererCategory(number, flat, shape.label))
    layer.updateExtents()
    layer.setRenderer(QgsCategorizedSymbolRenderer("part", categories))
    layer.setRenderer3D(QgsRuleBased3DRenderer(root))
    return layer


def _symbol(shape: _Shape, is_line: bool) -> Any:
    material = QgsSimpleLineMaterialSettings() if is_line else QgsPhongMaterialSettings()
    # Lines are not lit, and faces that look away from the light must still show their colour.
    material.setAmbient(shape.colour if is_line else shape.colour.darker(170))
    if not is_line:
        material.setDiffuse(shape.colour.darker(190))
        material.setSpecular(QColor("black"))
    symbol = QgsLine3DSymbol() if is_line else QgsPolygon3DSymbol()
    (symbol.setMaterialSettings if hasattr(symbol, "setMaterialSettings") else symbol.setMaterial)(material)
    is_new = hasattr(Qgis, "AltitudeClamping")
    symbol.setAltitudeClamping(
        Qgis.AltitudeClamping.Absolute if is_new else Qgs3DTypes.AltitudeClamping.AltClampAbsolute
    )
    symbol.setAltitudeBinding(Qgis.AltitudeBinding.Vertex if is_new else Qgs3DTypes.AltitudeBinding.AltBindVertex)
    if is_line:
        symbol.setRenderAsSimpleLines(True)
        symbol.setWidth(shape.width)
    return symbol
