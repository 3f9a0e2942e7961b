import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from osgeo import gdal
from qgis.core import QgsProcessingException

from orekrige.algorithms.pages import maps
from orekrige.algorithms.sections.holes import colour_holes
from support import oracle
from support.layers import TEMPORARY, point_layer, raster_of, shape_layer, table_of, write_tif
from support.reports import Report
from support.sections import GRADES, hole_layer, inversion_layer, model_layer, on_map, shade


def line_of(y, rotation):
    ends = ", ".join("{} {}".format(*on_map(x, y, rotation).tolist()) for x in (0, 120))
    return shape_layer("LineString", [f"LineString({ends})"])


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_an_image_shows_the_blocks_of_a_rotated_file_true_to_scale_and_in_its_saved_colours(run, tmp_path):
    model = model_layer(tmp_path, 30)
    run("drawsections", INPUT=model.source(), LINES=line_of(45, 30), OUTPUT_FOLDER=str(tmp_path / "images"))
    (image,) = (tmp_path / "images").iterdir()
    dots = gdal.Open(str(image)).ReadAsArray().transpose(1, 2, 0).astype(int)
    # With no help from the drawing's own measures: the blocks are the large coloured area left of the legend.
    is_coloured = np.ptp(dots, axis=2) > 20
    rows = np.flatnonzero(is_coloured.mean(axis=1) > 0.5)
    columns = np.flatnonzero(is_coloured[rows].mean(axis=0) > 0.9)
    assert len(columns) / len(rows) == pytest.approx(120 / 50, rel=0.01)
    found = dots[
        np.ix_(rows[(np.arange(5) * 10 + 2) * len(rows) // 50], columns[(np.arange(6) * 20 + 3) * len(columns) // 120])
    ]
    assert_allclose(found.reshape(-1, 3), [shade(model, grade) for grade in GRADES[:, 2].ravel()], atol=2)


def test_by_default_the_sections_follow_the_holes_and_their_lines_give_the_same_again(run, tmp_path):
    given = {"INPUT": model_layer(tmp_path, 30), "SAMPLES": hole_layer(30), "OUTPUT_REPORT": TEMPORARY}
    first = run("drawsections", **given, OUTPUT=TEMPORARY, OUTPUT_LINES=TEMPORARY)
    assert table_of(first["OUTPUT_LINES"])["azimuth"].tolist() == [120]
    assert "4 of the 4 samples are in a corridor" in first.log
    again = run("drawsections", **given, LINES=first["OUTPUT_LINES"], ELEVATIONS="95, 55", OUTPUT=TEMPORARY)
    assert len(re.findall(rb"/Type /Page\b", Path(again["OUTPUT"]).read_bytes())) == 3
    for results in (first, again):
        page = Report(results["OUTPUT_REPORT"])
        assert "Section 1 along azimuth 120°, looking NNE" in page.text
        assert page.row("Blocks: cu")[::2] == ["29", f"{np.nanmean(GRADES[:, 1]):.4g}"]
        assert page.row("Samples: cu") == ["4", "1", "4.75", "9"]


def test_layers_that_miss_the_model_are_warned_of(run, tmp_path):
    given = {"INPUT": model_layer(tmp_path), "SAMPLES": hole_layer(), "OUTPUT_LINES": TEMPORARY}
    warnings = run("drawsections", **given, LINES=line_of(5_000, 0)).warnings
    assert "1 of the 1 sections cut no block" in warnings
    assert "0 of the 4 samples" in warnings


def test_refusals(run, tmp_path):
    model = model_layer(tmp_path)
    for settings, message in (
        ({"INPUT": write_tif(tmp_path / "map.tif", np.ones((2, 2)), 0, 0, 1)}, "not a 3D block model"),
        ({"ELEVATIONS": "20"}, "from 50 to 100"),
        ({"LINES": line_of(0, 0), "AZIMUTH": 90}, "not both"),
        ({"SPACING": 0.1}, "the limit is 200"),
        ({"SAMPLES": point_layer([on_map(0, 0, 0)], cu=[1.0])}, "has no elevations"),
        ({"SAMPLES": point_layer([(*on_map(0, 0, 0), 0)], au=[1.0])}, "Choose one in"),
        ({"OUTPUT": str(tmp_path / "sections.png")}, "must end in .pdf"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            run("drawsections", **{"INPUT": model, "OUTPUT": str(tmp_path / "sections.pdf"), **settings})
    assert not list(tmp_path.glob("sections.*"))


@pytest.mark.parametrize("has_model", [False, True])
def test_an_inversion_gives_a_sheet_for_each_of_its_lines(run, tmp_path, has_model):
    given = {"INVERSION": inversion_layer(), "INVERSION_FIELD": "chargeability", "CORRIDOR": 20}
    given |= {"INPUT": model_layer(tmp_path) if has_model else None, "SAMPLES": hole_layer(), "SAMPLE_FIELD": "cu"}
    results = run("drawsections", **given, OUTPUT_LINES=TEMPORARY, OUTPUT_REPORT=TEMPORARY)
    lines, page = table_of(results["OUTPUT_LINES"]), Report(results["OUTPUT_REPORT"])
    assert lines["name"].tolist() == ["L80", "L900", "L1000"]
    assert_allclose(lines["azimuth"], [np.degrees(np.arctan2(80, 40)), 90, 270])
    rows = [row[1:] for row in page.rows if row[:1] == ["Inversion: chargeability (ms)"]]
    assert rows == [["40", "1", "5.5", "10"]] * 3
    assert all(f"The cells of {name} lie on the section." in page.text for name in lines["name"])
    assert page.row("Samples: cu") == ["4", "1", "4.75", "9"]
    assert ("Blocks are 20" in page.text) == has_model
    assert not results.warnings


def test_a_real_export_is_drawn_whole_along_its_line(run, shared):
    path = shared / "data" / "formats" / "res2dinv.xyz"
    line = shape_layer("LineString", ["LineString(500000 7000000, 499960.4 7000052.8)"])
    cells = run("importinversion", INPUT=[str(path)], LINES=line, OUTPUT=TEMPORARY)["OUTPUT"]
    page = Report(run("drawsections", INVERSION=cells, OUTPUT_REPORT=TEMPORARY)["OUTPUT_REPORT"])
    count, *figures = (float(cell.replace(",", "")) for cell in page.row("Inversion: resistivity (Ω·m)"))
    ohms = np.loadtxt(path, skiprows=6, max_rows=342)[:, 2]
    assert count == 342
    assert_allclose(figures, [ohms.min(), ohms.mean(), ohms.max()], rtol=1e-3)
    assert "along azimuth 323°" in page.text


def test_an_inversion_that_cannot_be_drawn_is_refused_or_warned_of(run):
    mixed = inversion_layer(("ms", "mrad", ""))
    for settings, message in (
        ({"INVERSION": None}, "nothing to draw"),
        ({"INVERSION": hole_layer()}, "Use the result of 'Import inversion'"),
        ({"INVERSION_FIELD": "chargeability"}, r"different units \(mrad, ms, unit unknown\)"),
        ({"INVERSION_FIELD": "ip_unit"}, "holds text"),
        ({"ELEVATIONS": "90"}, "A bench does not show"),
        ({"SAMPLES": hole_layer()}, "Choose the field"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            run("drawsections", **{"INVERSION": mixed, "OUTPUT_LINES": TEMPORARY, **settings})
    missed = run("drawsections", INVERSION=mixed, LINES=line_of(5_000, 0), OUTPUT_LINES=TEMPORARY)
    assert "No section shows a cell" in missed.warnings


def test_an_estimates_report_has_every_block_of_its_bench_even_if_its_preview_is_thinned(run, monkeypatch):
    monkeypatch.setattr("orekrige.algorithms.writing.estimate_sinks.PREVIEW_POINTS", 50)
    grid = {"EXTENT": "500000,500120,7000000,7000120", "CELL_SIZE": 10, "CELL_HEIGHT": 10, "Z_MIN": 50, "Z_MAX": 100}
    outputs = {"OUTPUT": TEMPORARY, "OUTPUT_REPORT": TEMPORARY}
    results = run("inversedistance", INPUT=hole_layer(), FIELD="cu", HOLE_FIELD="hole", **grid, **outputs)
    page, blocks = Report(results["OUTPUT_REPORT"]), raster_of(results["OUTPUT"])
    section, bench = (row[1:] for row in page.rows if row[:1] == ["Blocks: cu"])
    assert "Section at 7,000,080 N" in page.text
    assert "Plan at elevation 95 m" in page.text
    assert section[::2] == ["60", f"{blocks[:, 4].mean():.4g}"]
    assert bench[::2] == ["144", f"{blocks[0].mean():.4g}"]


def sections_of(run, monkeypatch, algorithm, **parameters):
    """The pictures in the report of a run on a cube of 100 m."""
    pictures, sheet = [], maps.report_sheet
    monkeypatch.setattr(maps, "report_sheet", lambda picture: pictures.append(picture) or sheet(picture))
    grid = {"EXTENT": "0,100,0,100", "CELL_SIZE": 10, "CELL_HEIGHT": 10, "Z_MIN": 0, "Z_MAX": 100}
    run(algorithm, FIELD="cu", MODEL="1 spherical(30)", **grid, **parameters, OUTPUT_REPORT=TEMPORARY)
    return pictures


def test_realisations_are_drawn_in_the_colours_of_their_samples(run, monkeypatch):
    places = np.random.default_rng(0).uniform(0, 100, (60, 3))
    given = {"INPUT": point_layer(places, cu=places[:, 0]), "REALISATIONS": 3, "OUTPUT": TEMPORARY}
    scenes = [picture.scene for picture in sections_of(run, monkeypatch, "simulate", **given)]
    shared = {
        scene.blocks.column.name: colour_holes(scene.holes, scene.blocks, scene.palette)[0] is scene.palette
        for scene in scenes
    }
    assert (shared["estimate"], shared["sim_1"], shared["variance"]) == (True, True, False)


def test_of_many_domains_a_report_maps_those_that_its_section_cuts(run, monkeypatch):
    """Nine columns of rock, so that a section cuts only three. The richest is the last."""
    places = oracle.lattice(*[np.arange(5, 100, 10.0)] * 3)
    rocks = (places[:, 0] // 34 * 3 + places[:, 1] // 34).astype(int)
    layer = point_layer(places, cu=np.where(rocks == 8, 9.0, 0.1), rock=[f"rock{code}" for code in rocks])
    given = {"INPUT": layer, "DOMAIN_FIELD": "rock", "OUTPUT_DOMAIN": TEMPORARY}
    shares = [
        np.nanmean(picture.values) for picture in sections_of(run, monkeypatch, "indicatorcokriging", **given)[2:]
    ]
    assert min(shares[:3]) > 0.2
