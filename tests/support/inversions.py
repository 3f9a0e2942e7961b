"""Inversion files, written as their programs write them, of a survey over a made-up hill."""

import numpy as np
from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer
from scipy.integrate import quad
from scipy.optimize import brentq

SPACING, LENGTH = 10.0, 300.0
DEPTHS = np.array([2.0, 6.5, 12.0, 19.0])
TAPED, DEPTH = (grid.ravel() for grid in np.meshgrid(np.arange(1.5, 29) * SPACING, DEPTHS))
"""The distance along the ground and the depth of each cell."""
OHMS, CHARGE = 100 + TAPED + 10 * DEPTH, 2 + TAPED / 100 + DEPTH / 2


def hill(distance):
    """The elevation at a horizontal distance along the line. The steepest slope is 42 degrees."""
    return 800 + 63 * np.exp(-(((distance - 100) / 60) ** 2))


@np.vectorize
def horizontal(taped):
    def stretch(at):
        return np.hypot(1, (hill(at + 1e-4) - hill(at - 1e-4)) / 2e-4)

    return brentq(lambda end: quad(stretch, 0, end)[0] - taped, -1, 1000)


LEVEL, END = horizontal(TAPED), float(horizontal(LENGTH))


def table(comments, *columns):
    rows = ("".join(f"{cell:14.4f}" for cell in row) for row in zip(*columns))
    return "\n".join([*(f"/{line}" for line in comments), *rows, "/", ""])


def export(tables="depth elevation ground electrodes data taped", first=0.0, scale=1.0, datum=0.0, unit="mV/V"):
    """The text of a Res2DInv export with some of its tables. `first` is the station of the first electrode."""
    values, names = (OHMS, 1 / OHMS, CHARGE), "Resistivity  Conductivity  I.P."
    stations = np.arange(0, LENGTH + 1, SPACING)
    x, level, z = (TAPED + first) * scale, (LEVEL + first) * scale, (hill(LEVEL) - DEPTH + datum) * scale
    ground = (hill(horizontal(stations)) + datum) * scale
    known = {
        "depth": ([f"X  Depth  {names}"], x, -DEPTH * scale, *values),
        "elevation": (["The blocks with the surface topography.", f"X  Elevation  {names}"], level, z, *values),
        "ground": (["Distances along the ground.", "X-Location  Elevation"], (stations + first) * scale, ground),
        "electrodes": (
            ["The true horizontal distance of each electrode.", "X-Location  Elevation"],
            (horizontal(stations) + first) * scale,
            ground,
        ),
        "data": (["The apparent values.", "X  Depth  Resistivity"], x + 3, DEPTH, OHMS / 2),
        "taped": (["X is the surface distance.", f"X  Elevation  {names}"], x, z, *values),
    }
    title = f"/Name of survey line is Hill\n/Number of blocks is {len(x)}\n"
    title += f"/The I.P. is given in terms of Chargeability with units in {unit}\n" if unit else ""
    return title + "".join(table(*known[name]) for name in tables.split())


def line_layer(lines, crs="EPSG:32633", **fields):
    """A layer from the vertices of each line, by name. Each further field has one number for all the lines."""
    has_z = len(next(iter(lines.values()))[0]) == 3
    kind, more = "LineStringZ" if has_z else "LineString", "".join(f"&field={name}:double" for name in fields)
    layer = QgsVectorLayer(f"{kind}?crs={crs}&field=name:string{more}", "lines", "memory")
    for name, vertices in lines.items():
        feature = QgsFeature(layer.fields())
        feature.setAttributes([name, *fields.values()])
        text = ",".join(" ".join(repr(float(number)) for number in vertex) for vertex in vertices)
        feature.setGeometry(QgsGeometry.fromWkt(f"{kind}({text})"))
        layer.dataProvider().addFeature(feature)
    return layer
