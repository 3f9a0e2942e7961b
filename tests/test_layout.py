"""Imports run one way, and the core stands alone."""

import ast
import sys
from pathlib import Path

import tomllib

from orekrige.algorithms.about import version

ROOT = Path(__file__).resolve().parents[1]
LAYERS = ["core", "algorithms", "ui", "plugin.py"]


def imports(path):
    """The top of each import: a layer of the plugin, or another package."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            folder = path.relative_to(ROOT).parts[: -node.level] if node.level else ()
            yield [*folder, *(node.module or node.names[0].name).split(".")][0]


def test_no_layer_imports_one_above_it():
    for level, layer in enumerate(LAYERS[:-1]):
        for path in (ROOT / layer).rglob("*.py"):
            assert not set(imports(path)) & {*LAYERS[level + 1 :], "plugin", "orekrige"}, path


def test_the_core_needs_only_numpy_and_scipy():
    used = {name for path in (ROOT / "core").rglob("*.py") for name in imports(path)}
    assert used - set(sys.stdlib_module_names) == {"core", "numpy", "scipy"}


def test_pip_gets_the_whole_core_at_the_plugins_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = {".".join(("orekrige", *path.parent.relative_to(ROOT).parts)) for path in ROOT.glob("core/**/*.py")}
    assert set(project["tool"]["setuptools"]["packages"]) == {"orekrige", *packages}
    assert project["project"]["version"] == version()
