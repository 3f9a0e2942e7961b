"""Each way of installing gives a working product, in a process of its own."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest

from support.layers import TEMPORARY, csv_layer, raster_of

ROOT = Path(__file__).resolve().parents[1]


def shell(*command, **options):
    finished = subprocess.run([str(word) for word in command], capture_output=True, text=True, **options)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a commit, so that changes not yet committed are tested too."""
    folder = tmp_path_factory.mktemp("repository") / "source"
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "__pycache__", "demo-output", "dist", "build"))
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init", "-q"], ["add", "-A"], [*author, "commit", "-qm", "Test"]):
        shell("git", *command, cwd=folder)
    return folder


@pytest.mark.parametrize("way", ["zip", "clone"])
def test_qgis_process_maps_meuse_zinc_in_a_clean_profile(shared, run, repository, tmp_path, way):
    import processing

    plugins = tmp_path / ".local" / "share" / "QGIS" / "QGIS3" / "profiles" / "default" / "python" / "plugins"
    if way == "zip":
        ZipFile(shell(sys.executable, repository / "scripts" / "package", tmp_path).strip()).extractall(plugins)
    else:
        shell("git", "clone", "-q", repository, plugins / "orekrige")
    zinc = csv_layer(shared / "data" / "meuse" / "meuse.csv", crs="EPSG:28992")
    processing.run("native:savefeatures", {"INPUT": zinc, "OUTPUT": str(tmp_path / "composites.gpkg")})

    environment = {"HOME": str(tmp_path), "PATH": "/usr/bin:/bin", "QT_QPA_PLATFORM": "offscreen"}
    program = shutil.which("qgis_process.bin") or "qgis_process"
    for line in re.findall(r"^qgis_process (.*)", (ROOT / "docs" / "scripting.md").read_text(), re.MULTILINE):
        shell(program, *shlex.split(line.replace("FIELD=cu", "FIELD=zinc")), env=environment, cwd=tmp_path)
    expected = run("ordinarykriging", INPUT=zinc, FIELD="zinc", CELL_SIZE=25, OUTPUT=TEMPORARY)["OUTPUT"]
    np.testing.assert_allclose(raster_of(tmp_path / "cu.tif"), raster_of(expected), rtol=1e-9)


def test_pip_installs_a_core_that_kriges_without_qgis(repository, tmp_path):
    shell(sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", tmp_path, f"git+{repository.as_uri()}")
    script = """
import sys
sys.modules.update(qgis=None, osgeo=None, PyQt5=None, matplotlib=None)
from orekrige import core
kriging = core.OrdinaryKriging(model="1 spherical(9)").fit(core.Samples([[0, 0], [2, 0]], [1, 4]))
print(kriging.predict([[1, 5]])["estimate"][0])
"""
    assert float(shell(sys.executable, "-c", script, cwd=tmp_path)) == pytest.approx(2.5)


def test_the_demo_runs_from_a_fresh_clone_and_geophysics_helps(repository, tmp_path):
    shell("git", "clone", "-q", repository, tmp_path / "any name")
    environment = {name: value for name, value in os.environ.items() if not name.startswith("QGIS_")}
    printed = shell(tmp_path / "any name" / "scripts" / "demo", env={**environment, "HOME": str(tmp_path)})
    plain, drift, collocated = (float(row[0]) for row in re.findall(r"(\d\.\d+) +(\d\.\d+)$", printed, re.MULTILINE))
    assert max(drift, collocated) < 0.95 * plain
    left = {path.name for path in (tmp_path / "any name" / "demo-output").iterdir()}
    assert {"bench.png", "comparison.html", "cu_externaldriftkriging.tif"} <= left
