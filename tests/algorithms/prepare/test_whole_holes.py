"""Azimuths past 360 degrees, and core that was not assayed."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.layers import TEMPORARY, table_of

TABLES = {
    "COLLARS": "hole,x,y,z,depth\nA,0,0,100,100\nB,50,0,100,100\n",
    "INTERVALS": "hole,from,to,au\nA,40,42,10\nA,48,50,10\n",
}


@pytest.fixture
def composite(run, tmp_path):
    def composite(unassayed=0, depth_field=None, **tables):
        paths = {name: tmp_path / f"{name}.csv" for name in {**TABLES, **tables}}
        for name, text in {**TABLES, **tables}.items():
            paths[name].write_text(text)
        settings = {"LENGTH": 2, "UNASSAYED": unassayed, "COLLAR_DEPTH_FIELD": depth_field, "OUTPUT": TEMPORARY}
        results = run("compositedrillholes", **{name: str(path) for name, path in paths.items()}, **settings)
        return table_of(results["OUTPUT"]), results

    return composite


@pytest.mark.parametrize("in_collars", [False, True])
@pytest.mark.parametrize("azimuth", [2.31, 362.31, -357.69, 722.31])
def test_an_azimuth_wraps(composite, azimuth, in_collars):
    collars = {"COLLARS": f"hole,x,y,z,azimuth,dip\nA,0,0,100,{azimuth},-40\n"}
    surveys = {"SURVEYS": f"hole,depth,azimuth,dip\nA,0,{azimuth},-40\nA,30,{azimuth},-40\n"}
    found, results = composite(**(collars if in_collars else surveys))
    bearing, dip = np.radians([2.31, 40])
    direction = np.array([np.sin(bearing) * np.cos(dip), np.cos(bearing) * np.cos(dip), -np.sin(dip)])
    assert_allclose(found["xyz"][0], (0, 0, 100) + 41 * direction)
    assert ("past 360" in results.log) == (azimuth > 360) and ("past 360" in results.warnings) == (azimuth > 405)


def test_a_code_is_not_wrapped(composite):
    found, results = composite(SURVEYS="hole,depth,azimuth,dip\nA,0,90,-60\nA,20,999,-60\nA,60,90,-60\n")
    assert_allclose(found["xyz"][0, :2], (20.5, 0), atol=1e-9)
    assert "impossible azimuth" in results.warnings


@pytest.mark.parametrize(("choice", "length", "mean"), [(0, 4, 10), (1, 10, 4), (2, 200, 0.2)])
def test_all_unassayed_core_is_counted(composite, choice, length, mean):
    found, results = composite(choice)
    assert (found["len_au"].sum(), found["au"].mean()) == pytest.approx((length, mean))
    assert "of 200, 196 has no assay: 6 between samples, 90 above" in results.log and "100 in holes" in results.log
    assert ("190 is left out" in results.warnings) == (choice == 1)


@pytest.mark.parametrize(
    ("header", "cells", "tables", "length"),
    [
        ("EOH", "80", {}, 80),
        ("Max_Depth,Planned_Depth,precollar depth", "80,300,60", {}, 80),
        ("LENGTH_M", "80", {"SURVEYS": "hole,at,az,dip\nA,0,0,-90\nA,200,0,-90\n"}, 80),
        ("depth", "44", {}, 50),
        ("depth", "-99", {}, 50),
        ("depth", "9999", {}, 50),
        ("depth", "999", {}, 50),
        ("note", "a", {"LITHOLOGY": "hole,from,to,rock\nA,0,70,basalt\n"}, 70),
        ("note", "a", {"SURVEYS": "hole,at,az,dip\nA,0,0,-90\nA,90,0,-90\nA,999,0,-90\nA,90000,0,-90\n"}, 90),
    ],
)
def test_where_a_hole_ends(composite, header, cells, tables, length):
    found, _ = composite(2, COLLARS=f"hole,x,y,z,{header}\nA,0,0,100,{cells}\n", **tables)
    assert (found["from"][0], found["to"][-1], found["au"] @ found["len_au"]) == (0, length, 40)


def test_the_column_of_final_depths_can_be_named(composite):
    assert composite(2, "fin", COLLARS="hole,x,y,z,fin\nA,0,0,100,64\n")[0]["to"][-1] == 64


def test_gold_as_published(run, shared):
    folder = shared / "data" / "gold"
    names = {"COLLARS": "collar.csv", "SURVEYS": "survey.csv", "INTERVALS": "assay.csv"}
    settings = {"UNASSAYED": 2, "LENGTH": 100, "MIN_COVERAGE": 0, "FIELDS": ["AU_AVG_GT"], "DIP_CONVENTION": 3}
    outputs = dict.fromkeys(("OUTPUT", "OUTPUT_PROBLEMS"), TEMPORARY)
    results = run(
        "compositedrillholes", **{key: str(folder / name) for key, name in names.items()}, **settings, **outputs
    )
    problems = list(table_of(results["OUTPUT_PROBLEMS"])["problem"])
    assert "missing or impossible azimuth or dip" not in problems
    assert problems.count("azimuth past 360 degrees") == 94
    collars, assays = (csv.DictReader((folder / name).read_text().splitlines()) for name in ("collar.csv", "assay.csv"))
    ends = {row["BHID"]: float(row["LENGTH_M"]) for row in collars}
    for row in assays:
        ends[row["BHID"]] = max(ends[row["BHID"]], float(row["TO"]))
    assert table_of(results["OUTPUT"])["len_AU_AVG_GT"].sum() == pytest.approx(sum(ends.values()))
