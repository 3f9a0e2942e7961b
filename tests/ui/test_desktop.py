"""The zip, unpacked under another name into a clean profile of the real QGIS desktop."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from qgis.core import Qgis

ROOT = Path(__file__).resolve().parents[2]
FOLDER = "orekrige_renamed"
# QGIS itself would fetch its news, the list of plugins and the font of its default style, and warn when that fails.
OFFLINE = """
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
plugin_installer\\checkOnStart=false
[fonts]
downloadMissingFonts=false
[PythonPlugins]
processing=true
"""


@pytest.fixture(scope="module")
def display():
    """The desktop crashes on Qt's offscreen platform, which has no clipboard."""
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1360x860x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()


@pytest.fixture(scope="module")
def seen(display, tmp_path_factory):
    home = tmp_path_factory.mktemp("desktop")
    profile = home / "profiles" / "default"
    subprocess.run([sys.executable, ROOT / "scripts" / "package", home], check=True)
    shutil.unpack_archive(next(home.glob("*.zip")), home)
    shutil.copytree(home / "orekrige", profile / "python" / "plugins" / FOLDER)
    (profile / "QGIS").mkdir()
    (profile / "QGIS" / "QGIS3.ini").write_text(OFFLINE)
    options = [
        "--profiles-path",
        home,
        "--nologo",
        "--noversioncheck",
        "--code",
        ROOT / "tests/support/desktop_tour.py",
    ]
    variables = {"HOME": str(home), "TOUR_PLUGIN": FOLDER, "TOUR_RESULT": str(home / "seen.json")}
    # QGIS finds its Python by the path, where another may come first.
    environment = {**os.environ, **variables, "QT_QPA_PLATFORM": "xcb", "PATH": os.defpath, "DISPLAY": display}
    subprocess.run([shutil.which("qgis"), *options], env=environment, cwd=home, check=True, timeout=600)
    seen = json.loads((home / "seen.json").read_text())
    assert not seen["errors"], "\n".join(seen["errors"])
    return seen


def test_unloading_leaves_nothing_and_reloading_adds_nothing(seen):
    assert all(seen["in use"][key] != seen["before"][key] for key in seen["before"] if key != "tasks")
    assert seen["unloaded"] == seen["unloaded again"] == seen["before"]
    assert seen["reloaded"] == seen["loaded"]


def test_the_demo_asks_before_closing_unsaved_work(seen):
    assert seen["after declining"] == ["my work"]


def test_the_demo_opens_styled_and_in_view(seen):
    assert len(seen["demo"]["layers"]) == 12
    assert (seen["demo"]["active"], seen["demo"]["coloured by"]) == ("Composites", "cu")
    assert seen["demo in view"]


def test_the_menu_offers_the_grade_and_hole_of_composites(seen):
    assert seen["offered"] == ["cu", "hole"]


def test_of_a_run_the_estimate_is_what_shows(seen):
    assert seen["results"] == {"shown": ["cu, disjunctive kriging"], "active": "cu, disjunctive kriging"}


def test_the_bench_toolbar_names_what_the_map_shows(seen):
    assert (seen["bar before"], seen["bar after"], seen["bar without blocks"]) == (False, True, False)
    assert seen["benches"] == [
        ["probability above 0.3", "Elevation 2850", 2],
        ["probability above 0.6", "Elevation 2850", 5],
        ["probability above 0.6", "Elevation 2950", 4],
        ["probability above 0.6", "Elevation 2950", 4],
    ]


def test_help_opens_the_manual_of_the_installed_plugin(seen):
    assert "<title>The dialogs</title>" in seen["help"]
    assert f"/plugins/{FOLDER}/docs/images/ellipsoid.png" in seen["help"]


def test_the_section_viewer_finds_its_layers_and_steps_from_a_drawn_line(seen):
    chosen = [seen["section layers"][name] for name in ("model", "samples", "solids", "ground")]
    assert chosen == ["cu, disjunctive kriging", "Composites", "Solids", "Topography"]
    ends = [number for vertex in seen["section"] for number in vertex]
    assert ends == pytest.approx([449_800, 7_400_000, 450_200, 7_400_000], abs=seen["map pixel"])


def test_one_action_opens_the_blocks_in_a_3d_view_or_says_how_to_open_one(seen):
    for cutoff, shown in zip((0.3, 0.5), seen["3d"]):
        assert [name for name in shown["group"] if "≥" in name] == [f"cu ≥ {cutoff}"]
        if Qgis.QGIS_VERSION_INT >= 33600:
            (layers,) = shown["views"]
            # The view also follows the other layers of the map.
            assert [name for name in layers if name in shown["group"] or "≥" in name] == shown["group"]
        else:
            assert "New 3D Map View" in shown["told"]
    assert len(seen["3d"]) == 2


def test_the_modeller_opens_on_the_composites_and_beside_model(seen):
    assert seen["modelled"] == ["cu"]
    assert seen["model widget"] == f"{FOLDER}.ui.model_field"


def test_a_ready_model_is_edited_as_a_copy(seen):
    assert seen["copy"] == ["Probability of ore with grade-tonnage (copy)", "", True]


def test_a_second_run_to_a_loaded_file_shows_its_benches_in_the_map_the_toolbar_and_the_legend(seen):
    shown = seen["second run"]
    assert shown["shown and active"]
    assert shown["benches"] == ["Elevation 2850", "Elevation 2830", "Elevation 2810"]
    assert shown["toolbar"] == "Elevation 2830"
    assert shown["map"].endswith("elevation 2830")
    # Older versions of QGIS do not name the band in the legend.
    assert all("elevation 2830" in line for line in shown["legend"] if line and "Band" in line)


def test_the_toolbar_does_not_describe_a_file_that_the_map_no_longer_shows(seen):
    assert seen["toolbar of a replaced file"] == "No block model"


def test_an_extra_that_is_lost_costs_only_itself(seen):
    entries = {
        ".ui.demo": "Open the Demo Deposit",
        ".ui.modeller.window": "Variogram Modeller…",
        ".ui.benches": "Step Through Benches",
        ".ui.sections.dock": "Section Viewer",
        ".ui.view_3d.action": "Show Blocks in 3D…",
    }
    whole_menu = seen["without"][".ui.arrivals"]["menu"]
    assert {*entries.values(), "Estimate", "Ready models"} <= set(whole_menu)
    for module, left in seen["without"].items():
        assert left["menu"] == [title for title in whole_menu if title != entries.get(module)], module
        assert left["context actions"] == seen["loaded"]["context actions"] - module.startswith("processing")
        assert ["does not work in QGIS" in message for message in left["told"]] == [True], module


def test_qgis_logs_no_warning_in_the_whole_tour(seen):
    assert seen["warnings"] == []
