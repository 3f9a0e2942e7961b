"""What a user reads: labels, stages, a line for each domain, conclusions, legends and figures in kt or Mt."""

import re
from itertools import combinations

import numpy as np
import processing
import pytest
from qgis.core import (
    QgsApplication,
    QgsNumericFormatContext,
    QgsProcessingException,
    QgsProcessingOutputHtml,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from orekrige.algorithms.pages.amounts import amount
from orekrige.algorithms.pages.classes import best_classified_planes
from orekrige.algorithms.pages.page import Report as Asked
from orekrige.algorithms.pages.page import open_page
from orekrige.algorithms.styles.renderers import PointSurvey, class_colours
from orekrige.algorithms.translation import labelled
from orekrige.core import Log
from orekrige.core.resources.classes import INFERRED, MEASURED
from support.layers import TEMPORARY, point_layer, write_tif
from support.reports import Report
from support.running import Feedback

MODEL = "0.1 nugget + 1 spherical(60)"


def strips():
    """Twelve domains side by side, with ten samples in each."""
    x, y = np.repeat(np.arange(12) * 100.0, 10), np.tile(np.arange(10) * 3.0, 12)
    rock = [f"unit{number:02}" for number in np.repeat(np.arange(12), 10)]
    return point_layer(np.c_[x, y], zinc=1 + x / 700 + np.sin(y) / 9, rock=rock)


def algorithm(name):
    return QgsApplication.processingRegistry().algorithmById(f"orekrige:{name}")


def test_a_setting_is_named_by_its_label_and_then_by_its_script_name(plugin):
    with pytest.raises(QgsProcessingException) as caught:
        processing.run("orekrige:ordinarykriging", {"INPUT": strips(), "FIELD": "zinc", "MIN_SAMPLES": 40})
    assert "Minimum samples (MIN_SAMPLES) is 40, which is above the 32 of Maximum samples (MAX_SAMPLES)" in str(
        caught.value
    )
    assert labelled("`lag`=25", algorithm("variogram")) == "Lag width (LAG) = 25"
    assert labelled("`lag`", algorithm("contactanalysis")) == "Distance step (LAG)"
    assert labelled("set `dimensions=3D`") == "set '2D or 3D' (DIMENSIONS) to '3D' (2 in a script)"


def test_many_domains_get_a_line_each_and_the_stages_are_named(run):
    feedback = Feedback()
    given = {"DOMAIN_FIELD": "rock", "VALIDATION": 1, "CELL_SIZE": 50, "OUTPUT_DOMAIN": TEMPORARY}
    log = run("indicatorcokriging", feedback, INPUT=strips(), **given).log
    found = re.findall(r"Domain (\w+): the estimate finds 100% of its 10 points", log)
    assert found == [f"unit{number:02}" for number in range(12)]
    assert len(re.findall(r"(?m)^unit\d\d: .*\(", log)) == 11
    assert "[[" not in log.partition("Results: ")[0]
    assert [stage.split()[0] for stage in feedback.stages[:4]] == ["Reading", "Fitting", "Validating", "Estimating"]


def test_a_few_separate_domains_get_a_line_each_too(run):
    given = {"INPUT": strips(), "FIELD": "zinc", "CUTOFFS": "1.8", "CELL_SIZE": 50, "OUTPUT_REPORT": TEMPORARY}
    model = "[[0.1, 0], [0, 0.2]] nugget + [[1, 0], [0, 3]] spherical(60)"
    results = run("hardboundarykriging", **given, MODEL=model, OUTPUT=TEMPORARY)
    for text in (
        results.log.partition("Results: ")[0],
        Report(results["OUTPUT_REPORT"]).text.partition("To repeat")[0],
    ):
        assert ": 0.1 nugget + 1 spherical(60)" in text and ": 0.2 nugget + 3 spherical(60)" in text
        assert "[[" not in text


def test_the_map_of_classes_passes_through_the_better_ones():
    classes = np.full((3, 4, 5), INFERRED)
    classes[1, 2, 0] = MEASURED
    assert best_classified_planes(classes) == (1, 2)


def test_categories_have_distinct_colours():
    channels = [QColor(name).getRgb() for name in class_colours(20)]
    assert min(np.linalg.norm(np.subtract(*pair)) for pair in combinations(channels, 2)) > 45
    assert len(set(class_colours(200))) == 200


def test_a_wide_table_is_cut_into_parts_that_each_have_the_first_column(tmp_path):
    table = {"Domain": ["a", "b"], **{f"granodiorite_{number}": [number, 0] for number in range(20)}}
    with open_page(Asked(tmp_path / "wide.html", Log(), ""), "Wide") as page:
        page.table(table)
    rows = Report(tmp_path / "wide.html").rows
    assert [cell for row in rows if row[0] == "a" for cell in row[1:]] == [str(number) for number in range(20)]
    assert max(len(" ".join(row)) for row in rows) < 100


def test_legends_name_the_field_and_have_three_digits(run, tmp_path):
    paths = {"OUTPUT": str(tmp_path / "zinc.tif"), "OUTPUT_POINTS": str(tmp_path / "cells.gpkg")}
    run("ordinarykriging", INPUT=strips(), FIELD="zinc", MODEL=MODEL, CELL_SIZE=10, **paths)
    raster, points = QgsRasterLayer(paths["OUTPUT"]), QgsVectorLayer(paths["OUTPUT_POINTS"])
    legend = raster.renderer().shader().rasterShaderFunction().legendSettings()
    assert legend.numericFormat().formatDouble(1.23456, QgsNumericFormatContext()) + legend.suffix() == "1.23 zinc"
    labels = [one.label() for one in points.renderer().ranges()]
    assert len(labels) == 7
    assert all(re.fullmatch(r"(0\.\d{,3}|\d\.?\d{,2}) – \d\.?\d{,2} zinc", label) for label in labels), labels


def test_a_legend_has_more_digits_where_three_would_not_tell_the_classes_apart():
    survey = PointSurvey("elevation", False)
    survey.add(np.linspace(1200, 1207, 701).tolist())
    renderer = survey.renderer()
    assert [one.label() for one in renderer.ranges()][1] == "1,201 – 1,202 elevation"


@pytest.mark.parametrize(("tonnes", "text"), [(950, "950 t"), (12_345, "12.3 kt"), (999_999, "1.00 Mt"), (0, "0 t")])
def test_tonnes_are_written_in_their_multiple(tonnes, text):
    assert amount(tonnes) == text


def test_the_grade_tonnage_report_starts_with_its_conclusion(run, tmp_path):
    # Each cell is 1,000 × 1,000 × 10 m at 2.5 t/m³, which is 25 Mt.
    model = write_tif(tmp_path / "cu_pct.tif", np.array([[1.0, 3.0]]), 0, 1000, 1000)
    given = {"CUTOFFS": "0, 2", "DENSITY": 2.5, "THICKNESS": 10, "OUTPUT": TEMPORARY}
    page = Report(run("gradetonnage", INPUT=[model], OUTPUT_REPORT=str(tmp_path / "r.html"), **given)["OUTPUT_REPORT"])
    first = re.search(r'<p class="(?!made)\w+">(.*?)</p>', page.source)[1]
    assert first == (
        "cu_pct: At a cutoff of 0% there are 50.0 Mt at 2.00%, with 1.00 Mt of metal. "
        "At a cutoff of 2% there are 25.0 Mt at 3.00%, with 750 kt of metal."
    )
    assert page.row("Cutoff (%)") == ["Share of the rock (%)", "Rock (Mt)", "Mean grade (%)", "Metal (kt)"]
    assert page.row("2") == ["50.0", "25.0", "3.00", "750"]


def test_each_report_has_its_own_name_in_the_results_viewer(plugin):
    names = [
        output.description()
        for one in QgsApplication.processingRegistry().providerById("orekrige").algorithms()
        for output in one.outputDefinitions()
        if isinstance(output, QgsProcessingOutputHtml) and output.name() == "OUTPUT_REPORT"
    ]
    assert "Ordinary kriging report" in names
    assert len(set(names)) == len(names)
