"""A small deposit whose every place is known, and reading a drawn section back from its pixels."""

import numpy as np
from qgis.core import QgsRasterLayer
from qgis.PyQt.QtCore import QPoint

from orekrige.core.block_models.grid import Grid
from support.block_rasters import METRES, write_grades
from support.layers import point_layer
from support.survey_cells import CORNER, line_cells, on_map

GRADES = np.random.default_rng(0).uniform(0, 10, (5, 4, 6))
"""By level from the top, row from the north, and column. The blocks are 20 × 30 × 10, from elevation 100 down."""
GRADES[1, 1, 4] = np.nan
HOLE_GRADES = np.array([9.0, 1.0, 6.0, 3.0])


def grid_of(rotation):
    return Grid(CORNER[0], CORNER[1] + 120, 20, 30, 6, 4, 100, 10, 5, rotation)


def model_layer(folder, rotation=0, crs=METRES, **provenance):
    path = write_grades(folder / "cu.tif", grid_of(rotation), GRADES.ravel(), crs, VARIABLE="cu", **provenance)
    return QgsRasterLayer(path, "blocks")


def hole_layer(rotation=0, crs=METRES):
    """Four samples of 10 in a hole that goes 3 along the grid's X for every 4 down, from (20, 80, 100)."""
    middles = np.arange(5.0, 40, 10)
    points = [(*on_map(20 + 0.6 * depth, 80, rotation), 100 - 0.8 * depth) for depth in middles]
    depths = {"from": middles - 5, "to": middles + 5}
    return point_layer(points, crs, hole=["DH1"] * 4, **depths, cu=HOLE_GRADES, pb=HOLE_GRADES * 100, rock=list("abab"))


def inversion_layer(units=("ms", "ms", "ms")):
    """Three lines. L900 passes the hole, L1000 was surveyed from the east, and L80 is bent.

    The resistivity is 10, 100, 1,000 and 10,000 from the top down. The chargeability is 1 to 10 along the line.
    """
    paths = {"L1000": [(110, 110), (10, 110)], "L80": [(10, 0), (60, 0), (90, 40)], "L900": [(10, 78), (110, 78)]}
    points, columns = zip(*(line_cells(CORNER + np.array(path)) for path in paths.values()))
    layers, places = np.divmod(np.arange(120) % 40, 10)
    values = {"resistivity": 10.0 ** (layers + 1), "chargeability": places + 1.0, "ip_unit": np.repeat(units, 40)}
    sizes = {name: np.concatenate([one[name] for one in columns]) for name in columns[0]}
    layer = point_layer(np.concatenate(points), METRES, line=np.repeat(list(paths), 40), **values, **sizes)
    layer.setName("IP")
    return layer


def shade(layer, value):
    """The colour that QGIS gives the value on the map."""
    return layer.renderer().shader().shade(float(value))[1:4]


def pixel_of(sheet, across, up):
    (left, right, bottom, top), box = sheet.plot.view, sheet.plot.box
    x, y = (across - left) / (right - left) * box.width(), (top - up) / (top - bottom) * box.height()
    return QPoint(int(box.left() + x), int(box.top() + y))


def colour_at(image, sheet, across, up):
    return image.pixelColor(pixel_of(sheet, across, up)).getRgb()[:3]
