"""The advice after running out of memory fits the work that was being done."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support.layers import TEMPORARY, point_layer


@pytest.mark.parametrize(
    ("algorithm", "function", "advice"),
    [
        ("ordinarykriging", "core.preparation.merging.places_of", "longer composites"),
        ("ordinarykriging", "core.engine.moving.solve_batch", "fewer samples in each estimate"),
        ("simulate", "core.engine.moving.krige_groups", "fewer realisations"),
        ("ordinarykriging", "algorithms.writing.raster_output.describe_raster", "larger blocks"),
    ],
)
def test_the_advice_fits_the_cause(run, monkeypatch, algorithm, function, advice):
    monkeypatch.setattr(f"orekrige.{function}", lambda *_: np.empty(2**60, dtype=np.uint8))
    points = np.random.default_rng(0).random((60, 2)) * 100
    given = {"INPUT": point_layer(points, cu=points[:, 0]), "FIELD": "cu", "MODEL": "1 spherical(40)"}
    with pytest.raises(QgsProcessingException, match=f"ran out of memory.*{advice}"):
        run(algorithm, **given, CELL_SIZE=20, OUTPUT=TEMPORARY)
