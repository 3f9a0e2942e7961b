"""Small block models whose every value is known."""

import numpy as np

from support.layers import point_layer

SHAPE = (3, 4, 5)
"""Levels, rows and columns, of 10 by 10 by 5 m from (1000, 2000, 100)."""
GRID = {"EXTENT": "1000,1050,2000,2040", "CELL_SIZE": 10, "Z_MIN": 100, "Z_MAX": 115, "CELL_HEIGHT": 5}
ROCKS = ("=1+1", 'say "no", twice')


def grade_at(points):
    """Every block has its own."""
    x, y, z = np.asarray(points).T
    return 1 + (x - 1000) // 10 + 10 * ((y - 2000) // 10) + 100 * ((z - 100) // 5) + 1 / 3


def rock_at(points):
    return np.array(ROCKS)[(np.asarray(points)[:, 0] > 1020).astype(int)]


def centres():
    """In the order of a raster's cells."""
    levels, rows, columns = np.indices(SHAPE).reshape(3, -1)
    return np.c_[1005 + 10 * columns, 2035 - 10 * rows, 112.5 - 5 * levels]


def known_model(run, folder, kept=slice(None), **settings):
    """Rasters and points that hold `grade_at` and `rock_at`: kriging honours the sample at each block's centre."""
    points = centres()[kept]
    samples = point_layer(points, cu=grade_at(points), rock=rock_at(points))
    files = {"OUTPUT": "cu.tif", "OUTPUT_DOMAIN": "rock.tif", "OUTPUT_POINTS": "blocks.gpkg"}
    paths = {name: str(folder / file) for name, file in files.items()}
    model = "[[900, 0], [0, 0.25]] spherical(30)"
    inputs = {"INPUT": samples, "FIELD": "cu", "DOMAIN_FIELD": "rock", "DIMENSIONS": 2}
    return run("mixedcokriging", MODEL=model, SEARCH="1", **inputs, **GRID, **paths, **settings), samples
