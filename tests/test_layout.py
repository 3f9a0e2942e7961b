"""Imports run one way, and the core stands alone."""

import ast
import re
import sys
from pathlib import Path

import tomllib

from orekrige.algorithms.about import version

ROOT = Path(__file__).resolve().parents[1]
LAYERS = ["core", "algorithms", "ui", "plugin.py"]
CORE_TOP_DOWN = [
    "demo_deposit",
    "demo_survey",
    "simulation",
    "resources",
    "sections",
    "geophysics",
    "formats",
    "block_models",
    "validation",
    "estimators",
    "variography",
    "engine",
    "preparation",
    "drillholes",
    "geology",
    "gaussian",
    "tables",
    "models",
    "prediction",
    "samples",
    "arithmetic",
    "runtime",
]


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


def core_imports(path):
    """The packages and loose modules of the core that one of its files imports."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            folder = path.relative_to(ROOT / "core").parts[: -node.level]
            yield [*folder, *(node.module or node.names[0].name).split(".")][0]


def test_each_part_of_the_core_imports_only_those_below_it():
    parts = {path.relative_to(ROOT / "core").parts[0].removesuffix(".py") for path in ROOT.glob("core/**/*.py")}
    assert parts == {"__init__", *CORE_TOP_DOWN}
    for level, part in enumerate(CORE_TOP_DOWN):
        for path in [*ROOT.glob(f"core/{part}/**/*.py"), *ROOT.glob(f"core/{part}.py")]:
            assert set(core_imports(path)) <= set(CORE_TOP_DOWN[level:]), path


def test_the_core_has_few_loose_modules_and_every_package_says_what_it_holds():
    assert len(list(ROOT.glob("core/*.py"))) <= 6
    for path in ROOT.glob("core/*/__init__.py"):
        body = ast.parse(path.read_text(encoding="utf-8"))
        assert len(body.body) == 1, f"{path} does something on import"
        assert len(ast.get_docstring(body).splitlines()) >= 3, path


def test_reading_only_reads_and_writing_only_writes():
    assert len(list(ROOT.glob("algorithms/reading/*.py"))) <= 30
    laying_out = re.compile(r"\b(layout|grid_input|lay_out_grid|read_grid|grid_at|target_input|TargetInput)\b")
    for path in ROOT.glob("algorithms/writing/*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            is_made = isinstance(node, ast.Call) and re.fullmatch(r"Grid|Targets|\w+Plan", ast.unparse(node.func))
            is_imported = isinstance(node, ast.ImportFrom) and laying_out.search(ast.unparse(node))
            assert not (is_made or is_imported), path


def test_the_core_names_no_processing_parameter():
    released = [line.split() for line in (ROOT / "tests/released/interface.txt").read_text("utf-8").splitlines()]
    # Some parameters are named with ordinary abbreviations, or with keywords of the VTK and DXF formats.
    ordinary = {"CRS", "DIMENSIONS", "FIELD", "MESH", "POINTS", "SPACING"}
    parameters = {name for _, name, *_ in released if name.isupper()} - ordinary
    for path in ROOT.glob("core/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                assert not set(re.findall(r"(?<!`)\b[A-Z_]{3,}\b", node.value)) & parameters, (path, node.value)


def test_the_core_needs_only_numpy_and_scipy():
    used = {name for path in (ROOT / "core").rglob("*.py") for name in imports(path)}
    assert used - set(sys.stdlib_module_names) == {"core", "numpy", "scipy"}


def test_pip_gets_the_whole_core_at_the_plugins_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = {".".join(("orekrige", *path.parent.relative_to(ROOT).parts)) for path in ROOT.glob("core/**/*.py")}
    assert set(project["tool"]["setuptools"]["packages"]) == {"orekrige", *packages}
    assert project["project"]["version"] == version()
