"""The statement through Processing, on the five blocks that were worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsProcessingException

from orekrige.core.resources.classifying import CLASS_COLUMN
from support.block_rasters import FEET, METRES, write_columns, write_grades, write_parts, write_proportions
from support.five_blocks import AT_HALF_A_PERCENT, COPPER, GOLD, GRID, INFERRED, NO, PARTS, SHARES, TOTAL
from support.layers import TEMPORARY, point_layer, table_of, write_tif
from support.reports import Report


@pytest.fixture
def deposit(plugin, tmp_path):
    def settings(crs=METRES, grid=GRID, gold=GOLD, **changes):
        return {
            "INPUT": [
                write_parts(tmp_path / "cu.tif", grid, PARTS, crs, VARIABLE="cu_pct"),
                write_grades(tmp_path / "au.tif", grid, gold, crs, VARIABLE="au_gpt"),
            ],
            "CLASSES": write_columns(tmp_path / "classes.tif", grid, {CLASS_COLUMN: [0, 1, 2, 2, NO]}, crs),
            "PROPORTIONS": write_proportions(tmp_path / "shares.tif", grid, SHARES, crs),
            "DOMAIN_DENSITIES": "Oxide=2; fresh=3",
            "GRADE_NAMES": "cu, au",
            "CUTOFF": 0.5,
            **changes,
        }

    return settings


def state(run, settings, *fields):
    """The `fields` of each row by its domain and class, and the results."""
    results = run("resourcestatement", OUTPUT=TEMPORARY, **settings)
    table = table_of(results["OUTPUT"])
    values = np.transpose([table[field] for field in fields or ("tonnes", "cu", "cu_metal")])
    return dict(zip(zip(table["domain"], table["class"]), values)), results


@pytest.mark.parametrize(("crs", "cubic_metres"), [(METRES, 1), (FEET, 0.028316846592)])
def test_worked_by_hand(run, deposit, crs, cubic_metres):
    rows, results = state(run, deposit(crs), "tonnes", "cu", "cu_metal", "au", "au_metal", "au_ounces")
    assert list(rows) == list(AT_HALF_A_PERCENT)
    expected = np.array(list(AT_HALF_A_PERCENT.values())) * (cubic_metres, 1, cubic_metres)
    assert_allclose(np.array(list(rows.values()))[:, :3], expected)
    # 2,000 t at 0.5 g/t and 750 t at 1 g/t hold 1,750 g.
    assert_allclose(rows[TOTAL][3:], [1750 / 2750, 0.00175 * cubic_metres, 56.2638065 * cubic_metres])
    assert not results.warnings


def test_the_page_is_rounded_and_says_what_it_rests_on(run, deposit):
    settings = deposit(grid=replace(GRID, cell_x=1234, cell_y=1000), OUTPUT_REPORT=TEMPORARY)
    rows, results = state(run, settings)
    report = Report(results["OUTPUT_REPORT"])
    assert_allclose([rows[TOTAL][0], rows[INFERRED][0]], [33_935_000, 37_020_000])
    assert report.row("Domain")[1:] == ["Rock (Mt)", "cu (%)", "au (g/t)", "Contained cu (kt)", "Contained au (koz)"]
    assert ["Measured + indicated", "33.9", "1.27", "0.64", "432", "694"] in report.rows
    assert ["Inferred", "37", "0.60", "2.0", "220", "2,400"] in report.rows
    assert report.row("Cutoff") == ["At or above 0.5% cu"]
    assert report.row("Density") == ["by domain: oxide 2, fresh 3 t/m³"]
    assert report.row("Basis")[0].startswith("Undiluted, except for au.")
    assert "Competent or Qualified Person" in report.text
    assert not results.warnings


def test_cutoffs_on_an_equivalent_and_on_the_second_grade(run, deposit):
    # With half of the gold added, the parts have 1.25; 0.9 and 2.5; 1.6; and 0.7.
    rows, results = state(
        run, deposit(EQUIVALENT="1, 0.5", CUTOFF=0.9, OUTPUT_REPORT=TEMPORARY), "tonnes", "equivalent"
    )
    assert_allclose([rows[TOTAL], rows[INFERRED]], [[3750, (2500 + 900 + 1875) / 3750], [3000, 1.6]])
    assert Report(results["OUTPUT_REPORT"]).row("Equivalent") == ["1 × cu (%) + 0.5 × au (g/t)"]
    rows, _ = state(run, deposit(EQUIVALENT="0, 1", CUTOFF=1))
    assert_allclose([rows[TOTAL], rows[INFERRED]], [[1750, 1900 / 1750, 19], [4500, 2100 / 4500, 21]])


def test_sensitivity(run, deposit):
    table = table_of(state(run, deposit(OUTPUT_SENSITIVITY=TEMPORARY))[1]["OUTPUT_SENSITIVITY"])
    total = (table["domain"] == TOTAL[0]) & (table["class"] == TOTAL[1])
    assert_allclose(table["cutoff"][total], [0.25, 0.375, 0.5, 0.625, 0.75, 1])
    assert_allclose(table["tonnes"][total], [3750, 3750, 2750, 2750, 2750, 2750])


def test_the_check_takes_classified_rock_with_no_cutoff(run, deposit, tmp_path):
    nearest = write_grades(tmp_path / "nn.tif", GRID, [0.5, 1, 1, NO, 9], VARIABLE="au_gpt")
    results = state(run, deposit(CHECK_MODELS=[nearest], OUTPUT_CHECK=TEMPORARY, OUTPUT_REPORT=TEMPORARY))[1]
    last = [column[-1] for column in table_of(results["OUTPUT_CHECK"]).values()]
    assert last == pytest.approx(["au", "(all)", "(all)", 8750 / 6750, 5750 / 6750, 100 * 3000 / 5750])
    assert "The mean au differs by +52.2%" in results.warnings
    assert "1 blocks have no au in the check model" in results.warnings
    assert ["All", "1.30", "0.852", "+52.2"] in Report(results["OUTPUT_REPORT"]).rows
    with pytest.raises(QgsProcessingException, match="cannot be matched with a grade"):
        state(run, deposit(CHECK_MODELS=[write_grades(tmp_path / "zn.tif", GRID, GOLD, VARIABLE="zn")]))


def test_a_blocks_own_density_comes_first_then_its_domains(run, deposit, tmp_path):
    densities = write_grades(tmp_path / "sg.tif", GRID, [4, NO, NO, NO, NO])
    rows, results = state(run, deposit(DENSITY_RASTER=densities, DOMAIN_DENSITIES="oxide=2,5", DENSITY=2, CUTOFF=0))
    assert_allclose([rows[TOTAL][0], rows[INFERRED][0]], [4000 + 1250 + 500, 3000])
    assert "the density of their domain is used" in results.warnings


def test_what_is_missing_is_counted(run, deposit, tmp_path):
    rows, results = state(run, deposit(gold=[NO, 1, 2, 1, 0], DOMAIN_DENSITIES="oxide=2; frsh=3", CUTOFF=0), "au")
    assert_allclose(rows[TOTAL], 1 / 3)
    assert "1 blocks have no grade of au" in results.warnings
    assert "4 estimated blocks of 'cu' have no density" in results.warnings
    assert "names frsh, which 'cu' does not have. Its domains are: oxide, fresh" in results.warnings
    copper = write_grades(tmp_path / "part.tif", GRID, [1, 1, NO, 1, 1], VARIABLE="cu_pct")
    results = state(run, deposit(INPUT=[copper], GRADE_NAMES="cu"))[1]
    assert "23.5% of the solids' volume in the grid has no grade" in results.warnings
    assert "1 estimated blocks have no class" in results.log


def test_block_points_with_their_own_fields(run):
    fields = {f"size_{axis}": [10.0] * 5 for axis in "xyz"}
    fields.update(proportion_1=SHARES["oxide"], proportion_2=SHARES["fresh"], cu=COPPER, au=GOLD)
    fields.update(grade_1=PARTS["oxide"], grade_2=PARTS["fresh"], kind=["Measured", "2", "inferred", "3", ""])
    settings = {"INPUT": [point_layer(GRID.centres(GRID.whole), **fields)], "CLASS_FIELD": "kind", "CUTOFF": 0.5}
    settings.update(DOMAIN_DENSITIES="proportion_1=2, proportion_2=3", GRADE_UNITS="%, g/t", GRADE_NAMES="cu, au")
    assert_allclose(state(run, {**settings, "FIELDS": "grade, au"})[0][TOTAL], AT_HALF_A_PERCENT[TOTAL])
    assert_allclose(state(run, {**settings, "FIELDS": "cu, au"})[0][TOTAL][0], 3750)
    moved = point_layer(GRID.centres(GRID.whole) + 10, **fields)
    with pytest.raises(QgsProcessingException, match="do not hold the same blocks"):
        state(run, {**settings, "INPUT": [*settings["INPUT"], moved], "FIELDS": "cu, au"})


def test_a_map_with_no_classes(run, tmp_path):
    settings = {"INPUT": [write_tif(tmp_path / "cu.tif", np.array([[1.0, 3]]), 0, 10, 10)], "DENSITY": 2}
    with pytest.raises(QgsProcessingException, match="Set THICKNESS"):
        state(run, settings)
    rows, results = state(run, {**settings, "THICKNESS": 3, "OUTPUT_REPORT": TEMPORARY})
    assert {key: values.tolist() for key, values in rows.items()} == {("(all)", "unclassified"): [1200, 2, 24]}
    assert "not yet a resource" in results.warnings
    assert "incomplete" not in results.warnings
    assert "Mineral resource statement" not in Report(results["OUTPUT_REPORT"]).text


@pytest.mark.parametrize("name", ["INPUT", "CLASSES", "PROPORTIONS", "CHECK_MODELS"])
def test_other_grids_are_refused(run, deposit, tmp_path, name):
    settings, other, path = deposit(), replace(GRID, x_min=10), tmp_path / "other.tif"
    path = write_proportions(path, other, SHARES) if name == "PROPORTIONS" else write_grades(path, other, [1] * 5)
    settings[name] = {"INPUT": [settings["INPUT"][0], path], "CHECK_MODELS": [path, path]}.get(name, path)
    with pytest.raises(QgsProcessingException, match="not on one grid"):
        state(run, {**settings, "GRADE_UNITS": "% g/t"})


def test_bad_input_is_refused(run, deposit, tmp_path):
    base = deposit()
    for changes, message in [
        ({"PROPORTIONS": None}, "holds the grades of parts"),
        ({"PROPORTIONS": base["INPUT"][1]}, "holds no proportions"),
        ({"PROPORTIONS": write_proportions(tmp_path / "a.tif", GRID, dict(reversed(SHARES.items())))}, "other solids"),
        ({"PROPORTIONS": write_proportions(tmp_path / "b.tif", GRID, PARTS)}, "fractions from 0 to 1"),
        ({"CLASSES": base["INPUT"][1]}, "has the class '0.5'"),
        ({"INPUT": [base["PROPORTIONS"]]}, "not grades"),
        ({"EQUIVALENT": "1"}, "one entry for each grade, in this order: cu_pct, au_gpt"),
        ({"GRADE_UNITS": "%, carats"}, "'carats' is not a known unit"),
        ({"GRADE_NAMES": "cu, Cu"}, "two columns named 'cu'"),
        ({"DOMAIN_DENSITIES": "2, 3"}, "each domain one density"),
    ]:
        with pytest.raises(QgsProcessingException, match=message):
            state(run, {**base, **changes})


def test_units(run, deposit, tmp_path):
    gold = write_grades(tmp_path / "gold.tif", GRID, np.multiply(GOLD, 200), VARIABLE="Au")
    settings = deposit()
    settings["INPUT"][1] = gold
    rows, results = state(run, settings, "au_metal")
    assert_allclose(rows[TOTAL], 0.35)
    assert "taken to be in g/t" in results.warnings
    assert "more than 100% of au" in state(run, {**settings, "GRADE_UNITS": "%, %"})[1].warnings
    # 1,750 t x oz/ton are 1,929 short tons at one ounce.
    rows, results = state(run, deposit(GRADE_UNITS="%, oz/ton"), "au_ounces")
    assert_allclose(rows[TOTAL], 1750 / 0.90718474)
    assert "The name 'au_gpt' suggests g/t" in results.warnings
