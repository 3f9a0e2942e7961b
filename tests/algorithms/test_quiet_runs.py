"""A plain run logs no warning or error, except what OreKrige itself has to say about the data."""

import re
import warnings

import numpy as np
import processing
import pytest
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)
from qgis.PyQt.QtCore import QCoreApplication

from orekrige.algorithms.framework.call import FeedbackLog
from orekrige.algorithms.framework.estimator import EstimatorAlgorithm
from orekrige.algorithms.provider import algorithm_classes
from support.layers import TEMPORARY, point_layer, shape_layer, write_tif
from support.running import Feedback, run_algorithm

TABLES = {
    "COLLARS": "hole,x,y,z,azimuth,dip\nA,0,0,100,0,-90\nB,30,0,100,90,-60\n",
    "INTERVALS": "hole,from,to,cu\nA,0,2,1.5\nA,2,4,0.5\nB,0,2,0.7\nB,2,4,0.9\n",
}
FLAT_BAND = re.compile(r"OUTPUT_QUALITY.tif, band [23]: (Failed to compute|dfMax should be)")
"""QGIS stretches the first three bands of any raster that it opens. GDAL then prints a line if one is empty or flat, as
`holes` and `pass` are here. It reaches no log, and a plugin cannot prevent it."""
TETRAHEDRON = "v 0 0 0\nv 99 0 0\nv 0 99 0\nv 0 0 99\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 1 4 3\n"


@pytest.fixture(scope="module")
def inputs(plugin, tmp_path_factory):
    """What the algorithms have in common, and what some need besides or instead."""
    folder, random = tmp_path_factory.mktemp("inputs"), np.random.default_rng(0)
    points = random.uniform(0, 100, (80, 2))
    trend = np.sin(points[:, 0] / 20) + np.cos(points[:, 1] / 25)
    grades = {name: np.exp(0.4 * trend + 0.1 * random.normal(size=80)) for name in ("cu", "au")}
    samples = point_layer(points, **grades, rock=np.where(points[:, 0] < 50, "basalt", "skarn"))
    survey = write_tif(folder / "survey.tif", random.uniform(1, 2, (10, 10)), 0, 100, 10)
    for name, text in TABLES.items():
        (folder / f"{name}.csv").write_text(text)
    common = {"INPUT": samples, "FIELD": "cu", "EXTENT": "0,100,0,100", "CELL_SIZE": 20, "CUTOFFS": "1.2"}
    common["MASK"] = shape_layer("Polygon", ["POLYGON((0 0, 100 0, 100 90, 0 100, 0 0))"])
    deep = point_layer(random.uniform(0, 100, (80, 3)), cu=grades["cu"], hole=np.arange(80) // 4)
    given = {**common, "INPUT": deep, "MODEL": "0.1 spherical(50)", "CELL_HEIGHT": 50, "OUTPUT": TEMPORARY}
    blocks = run_algorithm("ordinarykriging", **given)["OUTPUT"]
    (folder / "blocks.csv").write_text("x,y,z,dx,dy,dz,cu,rock\n5,5,5,10,10,10,1.5,skarn\n")
    (folder / "solid.obj").write_text(TETRAHEDRON)
    solids = run_algorithm("importwireframes", INPUT=str(folder / "solid.obj"), CRS="EPSG:32633", OUTPUT=TEMPORARY)
    solids = solids["OUTPUT"]
    (folder / "L1.xyz").write_text("/X Elevation Resistivity\n5 48 90\n15 48 80\n5 44 70\n15 44 60\n")
    line = shape_layer("LineString", ["LINESTRING(0 0, 20 0)"])
    by_domain = ("indicatorcokriging", "mixedcokriging", "domainweightedkriging", "hardboundarykriging")
    return common, {
        **{name: {"DOMAIN_FIELD": "rock", "CUTOFFS": ""} for name in (*by_domain, "contactanalysis")},
        **{name: {"SECONDARY": [survey]} for name in ("externaldriftkriging", "collocatedcokriging")},
        "cokriging": {"SECONDARY_FIELDS": ["au"]},
        **{name: {} for name in ("decluster", "demodata", "describe", "optimisesearch")},
        "importwireframes": {"INPUT": str(folder / "solid.obj")},
        "exportwireframes": {"INPUT": solids},
        "flagsamples": {"INPUT": deep, "SOLIDS": solids},
        "compareestimators": {"CUTOFFS": ""},
        "variogram": {"CUTOFFS": ""},
        "compositedrillholes": {name: str(folder / f"{name}.csv") for name in TABLES},
        "importblockmodel": {"INPUT": str(folder / "blocks.csv"), "EXTENT": None, "CELL_SIZE": None},
        "importinversion": {"INPUT": [str(folder / "L1.xyz")], "LINES": line},
        "importtable": {"INPUT": str(folder / "COLLARS.csv")},
        "sulphidefactor": {"CHARGEABILITY_FIELD": "cu", "RESISTIVITY_FIELD": "au"},
        "sliceblockmodel": {"INPUT": blocks, "ELEVATION": 60, "FIELD": None},
        "drawsections": {"INPUT": blocks, "FIELD": None, "SAMPLES": deep, "SOLIDS": solids, "SPACING": 200},
        "exportblockmodel": {"INPUT": [blocks], "FIELD": None},
        "gradetonnage": {"INPUT": blocks, "FIELD": None, "MASK": None},
        "classifyresource": {"INPUT": blocks, "SAMPLES": deep, "HOLE_FIELD": "hole"},
        "resourcestatement": {"INPUT": [blocks], "CHECK_MODELS": [blocks]},
        "swathplot": {"INPUT": blocks, "SAMPLES": deep, "SAMPLE_FIELD": "cu", "FIELD": None},
    }


@pytest.fixture
def complaints(capfd, monkeypatch):
    """Gives a feedback, and a function for all that was said so far at the level of a warning or above."""
    feedback, logged = Feedback(), []
    monkeypatch.setattr(FeedbackLog, "warn", FeedbackLog.info)

    def note(message, _, level):
        if level in (Qgis.MessageLevel.Warning, Qgis.MessageLevel.Critical):
            logged.append(message)

    def said():
        QCoreApplication.processEvents()
        printed = [line for line in "".join(capfd.readouterr()).splitlines() if not FLAT_BAND.search(line)]
        return [*feedback.warnings, *feedback.errors, *logged, *map(str, caught), *printed]

    QgsApplication.messageLog().messageReceived.connect(note)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield feedback, said
    QgsApplication.messageLog().messageReceived.disconnect(note)


def run_with_outputs(algorithm_id, inputs, feedback, destination_of):
    """As the dialog does it. An output whose destination is None is skipped."""
    from processing.gui.Postprocessing import handleAlgorithmResults

    algorithm = QgsApplication.processingRegistry().algorithmById(f"orekrige:{algorithm_id}")
    project, context = QgsProject(), QgsProcessingContext()
    context.setProject(project)
    given = {**inputs[0], **inputs[1].get(algorithm_id, {})}
    given = {name: value for name, value in given.items() if algorithm.parameterDefinition(name)}
    for output in algorithm.destinationParameterDefinitions():
        if destination := destination_of(output):
            is_layer = output.type() in ("sink", "rasterDestination")
            given[output.name()] = QgsProcessingOutputLayerDefinition(destination, project) if is_layer else destination
    processing.run(algorithm, given, handleAlgorithmResults, feedback, context)


@pytest.mark.parametrize("algorithm", algorithm_classes(), ids=lambda algorithm: algorithm.ID)
def test_with_temporary_outputs(inputs, complaints, algorithm):
    def destination_of(output):
        # The estimators share one report, which the next test asks for.
        is_skipped = issubclass(algorithm, EstimatorAlgorithm) and output.name() == "OUTPUT_REPORT"
        return None if is_skipped else TEMPORARY

    assert algorithm.ID in inputs[1] or issubclass(algorithm, EstimatorAlgorithm), "add small inputs to the fixture"
    feedback, said = complaints
    run_with_outputs(algorithm.ID, inputs, feedback, destination_of)
    assert said() == []


@pytest.mark.parametrize("algorithm_id", ["disjunctivekriging", "mixedcokriging"])
def test_with_every_output_in_a_file(inputs, complaints, tmp_path, algorithm_id):
    def destination_of(output):
        return str(tmp_path / f"{output.name()}.{output.defaultFileExtension()}")

    feedback, said = complaints
    run_with_outputs(algorithm_id, inputs, feedback, destination_of)
    assert said() == []
