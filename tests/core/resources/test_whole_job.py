"""From tables and wireframes to a statement, through the public names alone."""

import doctest
import inspect
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from orekrige import core
from support.five_blocks import AT_HALF_A_PERCENT, GOLD, GRID, NO, PARTS, SHARES

WITH_EXAMPLES = [
    "BlockModel",
    "Grid",
    "classify",
    "composite",
    "estimate_blocks",
    "grade_tonnage",
    "read_solids",
    "resource_statement",
]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BOX_FACES = [(1, 3, 4, 2), (5, 6, 8, 7), (1, 2, 6, 5), (3, 7, 8, 4), (1, 5, 7, 3), (2, 4, 8, 6)]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_in_the_docstring_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    member = getattr(core, name)
    names = {**vars(sys.modules[member.__module__]), **vars(core)}
    outcome = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(inspect.getdoc(member), names, name, None, 0)
    )
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("metres", [1, 0.3048])
def test_the_statement_worked_by_hand(metres):
    values = {
        f"{prefix}_{number}": cells
        for prefix, table in (("proportion", SHARES), ("grade", PARTS))
        for number, cells in enumerate(table.values(), 1)
    }
    copper = core.BlockModel.from_arrays(GRID, values, "cu", solids=list(SHARES))
    gold = core.BlockModel.from_arrays(GRID, {"estimate": GOLD}, "au_gpt")
    classes = core.BlockModel.from_arrays(GRID, {"class": [1, 2, 3, 3, NO]})
    settings = {"domain_densities": {"Oxide": 2, "fresh": 3}, "metres_per_unit": metres}
    table = core.resource_statement([copper, gold], classes, cutoff=0.5, **settings)
    assert list(zip(table["domain"], table["class"])) == list(AT_HALF_A_PERCENT)
    expected = np.array(list(AT_HALF_A_PERCENT.values())) * (metres**3, 1, metres**3)
    assert_allclose(np.transpose([table[name] for name in ("tonnes", "cu", "cu_metal")]), expected)
    # 2,000 t at 0.5 g/t and 750 t at 1 g/t hold 1,750 g.
    assert table["au_gpt_ounces"][-3] == pytest.approx(56.2638065 * metres**3)
    assert_allclose(core.grade_tonnage(copper, [0.5], **settings)["metal"], np.array([143, 123, 20]) * metres**3)


@pytest.fixture
def job(tmp_path):
    """Two solids fill a cube of 100 m. All of the vein has 3% and all of the halo has 1%."""
    holes = [(f"H{x}_{y}", x, y) for x in (10, 25, 50, 85) for y in (10, 50, 90)]
    (tmp_path / "collars.csv").write_text("hole,x,y,z\n" + "".join(f"{name},{x},{y},100\n" for name, x, y in holes))
    rows = (f"{name},{top},{top + 5},{3 if x < 30 else 1}\n" for name, x, _ in holes for top in range(0, 100, 5))
    (tmp_path / "assays.csv").write_text("hole,from,to,Cu_pct\n" + "".join(rows))
    lines = []
    for number, (name, sides) in enumerate((("vein", (0, 30)), ("halo", (30, 100)))):
        lines += [f"o {name}", *(f"v {x} {y} {z}" for z in (0, 100) for y in (0, 100) for x in sides)]
        lines += ["f " + " ".join(str(corner + 8 * number) for corner in face) for face in BOX_FACES]
    lines += ["o ground", *(f"v {x} {y} 80" for y in (-50, 150) for x in (-50, 150)), "f 17 18 20 19"]
    (tmp_path / "solids.obj").write_text("\n".join(lines))
    samples = core.composite(tmp_path / "collars.csv", tmp_path / "assays.csv", "cu_pct", length=10)
    return samples, *core.read_solids(tmp_path / "solids.obj")


@pytest.mark.parametrize("rotation", [0, 25])
def test_solids_under_the_ground_give_their_true_tonnes_and_metal(job, rotation):
    samples, *solids, ground = job
    estimator, blocks = core.InverseDistance(known_domains=True), {"cell_size": 20, "cell_height": 20}
    model = core.estimate_blocks(estimator, samples, solids=solids, ground=ground, rotation=rotation, **blocks)
    table = core.resource_statement(model, core.classify(model, samples, (0, 0, 500)), density=2.5)
    assert table["domain"].tolist() == ["halo", "vein", "(all)"]
    assert_allclose(table["tonnes"], [1_400_000, 600_000, 2_000_000], rtol=1e-6)
    assert_allclose(table["Cu_pct_metal"], [14_000, 18_000, 32_000], rtol=1e-6)
    assert {(column.variable, column.domain) for name, column in model.columns.items() if name.endswith("_2")} == {
        ("Cu_pct", "halo")
    }


def test_a_secondary_gives_the_grid_and_the_drift():
    grid, random = core.Grid(0, 100, 10, 10, 10, 10), np.random.default_rng(0)
    factor = core.BlockModel.from_arrays(grid, {"estimate": random.uniform(1, 2, 100)}, "sf")
    cells = random.choice(100, 30, replace=False)
    samples = core.Samples(grid.centres(grid.whole)[cells], 2 * factor["estimate"].ravel()[cells] + 1)
    model = core.estimate_blocks(core.ExternalDriftKriging(model="1 spherical(30)"), samples, secondaries=[factor])
    assert_allclose(model["estimate"], 2 * factor["estimate"] + 1, rtol=1e-6)


def test_a_simulation_gives_a_block_model_too():
    random = np.random.default_rng(0)
    samples = core.Samples(random.uniform(0, 100, (60, 2)), random.lognormal(size=60))
    simulation = core.ConditionalSimulation(model="1 spherical(30)", realisations=5, keep_realisations=True)
    model = core.estimate_blocks(simulation, samples, cell_size=10)
    assert_allclose(np.mean([model[f"sim_{number}"] for number in range(1, 6)], axis=0), model["estimate"])


def test_a_block_model_with_the_grades_of_parts_serves_as_a_secondary():
    columns = {"estimate": [1, 2], "proportion_1": [0.5, 0.5], "grade_1": [7, 3]}
    secondary = core.BlockModel.from_arrays(core.Grid(0, 10, 10, 10, columns=2, rows=1), columns, solids=["vein"])
    samples = core.Samples([(1, 5), (8, 4), (12, 5), (18, 6)], [3, 3, 6, 6])
    model = core.estimate_blocks(core.ExternalDriftKriging(model="1 spherical(10)"), samples, secondaries=[secondary])
    assert_allclose(model["estimate"].ravel(), [3, 6])
    assert secondary.grade_column() == "estimate"


def test_gold_with_no_unit_is_in_grams_per_tonne_in_both_tables_and_a_script_is_warned():
    values = {"Cu": np.ones(5), "Au": np.ma.array([2, 2, 2, 2, 99], mask=[0, 0, 0, 0, 1])}
    model = core.BlockModel.from_arrays(GRID, values, "Au")
    with pytest.warns(UserWarning, match="taken to be in g/t"):
        assert_allclose(core.grade_tonnage(model, [0], density=2.5)["metal"], [0.02])
    assert_allclose(core.resource_statement(model, density=2.5, log=core.Log())["Au_metal"], [0.02])


def test_a_second_metal_on_the_grid_of_the_first_keeps_to_the_drilled_volume_too(job):
    samples, wide = job[0], core.Grid(-500, 600, 50, 50, 22, 22, 100, 50, 2)
    limited, whole = (core.estimate_blocks(core.InverseDistance(), samples, wide, reach=reach) for reach in (None, 0))
    assert np.isfinite(whole["estimate"]).all()
    assert 0 < np.isfinite(limited["estimate"]).mean() < 0.05


def test_a_hole_can_point_up(tmp_path):
    (tmp_path / "collars.csv").write_text("hole,x,E_UTM,y,z,azimuth,dip\nA,0,500,0,100,0,30")
    (tmp_path / "assays.csv").write_text("hole,from,to,Cu\nA,0,4,1")
    settings = {"dips": "negative down", "columns": {"X_FIELD": "E_UTM"}}
    samples = core.composite(tmp_path / "collars.csv", tmp_path / "assays.csv", "Cu", **settings)
    assert_allclose(samples.coordinates, [(500, 3**0.5, 101)])


def test_bad_input_is_refused_with_its_cause(job):
    samples, vein, _, ground = job
    model, method = core.BlockModel.from_arrays(GRID, {"estimate": GOLD}), core.InverseDistance()
    for message, call in {
        "'ground' in .solids. is not closed": lambda: core.estimate_blocks(method, samples, solids=[vein, ground]),
        "already gives the blocks": lambda: core.estimate_blocks(method, samples, GRID, cell_size=5),
        "have one name": lambda: core.estimate_blocks(method, samples, solids=[vein, vein]),
        "needs `solids`": lambda: core.estimate_blocks(core.InverseDistance(known_domains=True), samples),
        "samples are 3D": lambda: core.estimate_blocks(method, samples, core.Grid(0, 10, 10, 10, 2, 2)),
        "type Solid, not str": lambda: core.estimate_blocks(method, samples, solids="solids.obj"),
        "`reach` must be one number": lambda: core.estimate_blocks(method, samples, reach=-1),
        "from 1 to 12": lambda: core.estimate_blocks(method, samples, discretisation=2.5),
        "needs a `cell_height`": lambda: core.BlockModel.from_arrays(core.Grid(0, 9, 9, 9, 1, 1, levels=4), {}),
        "sizes above zero": lambda: core.BlockModel.from_arrays(core.Grid(0, 9, 9, -9, 1, 1), {}),
        r"shape \(1, 1, 5\)": lambda: core.BlockModel.from_arrays(GRID, {"estimate": np.ones((5, 1, 1))}),
        "no column 'estimate'": lambda: core.grade_tonnage(core.BlockModel.from_arrays(GRID, {"a": GOLD, "b": GOLD})),
        "`cutoff` must be one": lambda: core.resource_statement(model, cutoff=[0, 1]),
        "other solids": lambda: core.resource_statement([model, core.estimate_blocks(method, samples, GRID, ground=5)]),
        "unknown key 'x'": lambda: core.composite("collars.csv", "assays.csv", "Cu", columns={"x": "E"}),
        "a value for each": lambda: core.BlockModel.from_arrays(GRID, {"estimate": [1, 2]}),
        "must be above zero": lambda: core.grade_tonnage(model, density=-2),
        "not a known unit": lambda: core.grade_tonnage(model, grade_unit="percent"),
        "measured between holes": lambda: core.classify(model, core.Samples(samples.coordinates, samples.values)),
    }.items():
        with pytest.raises(core.OreKrigeError, match=message):
            call()
