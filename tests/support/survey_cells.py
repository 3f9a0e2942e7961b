"""The frame of the small deposit of the sections, and the cells of its survey lines. This needs no QGIS."""

import numpy as np

CORNER = np.array([500_000.0, 7_000_000.0])
FLOORS = np.array([0.0, 4, 12, 24, 40])
"""The depths between the layers of an inversion."""


def on_map(x, y, rotation):
    """From distances along the grid's axes."""
    sine, cosine = np.sin(np.radians(rotation)), np.cos(np.radians(rotation))
    return CORNER + np.array([x * cosine + y * sine, y * cosine - x * sine])


def line_cells(vertices):
    """Four layers of ten cells of 10, under ground that rises from elevation 100 by 1 in 5 along the line."""
    layers, columns = np.divmod(np.arange(40), 10)
    distances, depths = 10.0 * columns + 5, (FLOORS[layers] + FLOORS[layers + 1]) / 2
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(vertices, axis=0).T))]
    plan = np.column_stack([np.interp(distances, along, axis) for axis in vertices.T])
    sizes = {"distance": distances, "depth": depths, "width": np.full(40, 10.0), "height": np.diff(FLOORS)[layers]}
    return np.c_[plan, 100 + distances / 5 - depths], sizes
