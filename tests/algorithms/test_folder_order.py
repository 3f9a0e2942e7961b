"""Imports run one way among the folders, and only the framework and what is above it know parameters."""

import ast
import inspect
import re
from pathlib import Path

import pytest
from qgis.core import QgsApplication

from orekrige import core
from orekrige.algorithms.framework.base import group_titles
from orekrige.algorithms.translation import labelled
from support.running import by_script_name

ROOT = Path(__file__).resolve().parents[2]
FOLDER = ROOT / "algorithms"
BELOW_THE_FRAMEWORK = ["reading", "styles", "sections", "writing", "pages"]
BOTTOM_UP = [
    {"about", "translation"},
    *({name} for name in BELOW_THE_FRAMEWORK),
    {"framework"},
    {"workflows", *group_titles()},
    {"provider", "__init__"},
]
LEVELS = {name: level for level, names in enumerate(BOTTOM_UP) for name in names}

NOT_PARAMETERS = {
    "CRS",
    "raster_format.py: CELL_HEIGHT",  # a key in the raster's metadata
    "raster_format.py: ELEVATION",
    "raster_model.py: OUTPUT",  # how QGIS names temporary files
}
"""Ordinary words and keys that are spelled like a parameter."""


@pytest.fixture(scope="module")
def parameter_names(plugin):
    algorithms = QgsApplication.processingRegistry().providerById("orekrige").algorithms()
    return {parameter.name() for algorithm in algorithms for parameter in algorithm.parameterDefinitions()}


def nodes(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def texts(path):
    """Every string but the docstrings. A computed part of an f-string reads as {}."""
    found = nodes(path)
    skipped = {node.value for node in found if isinstance(node, ast.Expr)}
    skipped |= {part for node in found if isinstance(node, ast.JoinedStr) for part in node.values}
    for node in found:
        if isinstance(node, ast.JoinedStr):
            yield "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in skipped:
            yield node.value


def files_below_the_framework():
    return [path for name in BELOW_THE_FRAMEWORK for path in (FOLDER / name).rglob("*.py")]


def test_no_folder_imports_one_above_it():
    for path in FOLDER.rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        for node in nodes(path):
            for alias in node.names if isinstance(node, ast.ImportFrom) and node.level else ():
                target = [*parts[: -node.level], *(node.module or alias.name).split(".")]
                if target[0] == "algorithms":
                    assert LEVELS[target[1]] <= LEVELS[parts[1]], f"{path} imports {target}"


def test_few_modules_are_loose_and_each_package_says_what_it_holds():
    assert len(list(FOLDER.glob("*.py"))) <= 4
    for folder in {path.parent for path in FOLDER.rglob("*.py")}:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text(encoding="utf-8"))), folder


def test_each_file_of_a_toolbox_group_holds_one_algorithm():
    for path in (path for group in group_titles() for path in (FOLDER / group).glob("[!_]*.py")):
        classes = [node for node in nodes(path) if isinstance(node, ast.ClassDef)]
        assert sum(ast.unparse(base).endswith("Algorithm") for node in classes for base in node.bases) == 1, path


def test_nothing_below_the_framework_sees_the_call_or_defines_a_parameter():
    for path in files_below_the_framework():
        names = {getattr(node, key, "") for node in nodes(path) for key in ("id", "arg", "attr")} - {None}
        assert not {name for name in names if re.match(r"[Cc]all$|parameterAs|QgsProcessingParameter", name)}, path


def test_nothing_below_the_framework_spells_a_parameter(parameter_names):
    for path in files_below_the_framework():
        words = {word for text in texts(path) for word in re.findall(r"\w+", text)} & parameter_names
        assert not {word for word in words if not {word, f"{path.name}: {word}"} & NOT_PARAMETERS}, path


def test_every_setting_that_a_message_names_is_a_real_parameter(parameter_names):
    paths = [path for layer in ("core", "algorithms", "ui") for path in (ROOT / layer).rglob("*.py")]
    named = {(path.name, found) for path in paths for text in texts(path) for found in re.findall(r"`\w[^`]*`", text)}
    assert len(named) > 100
    # A function that only scripts call may name its own arguments.
    functions = filter(inspect.isfunction, vars(core).values())
    named -= {
        (Path(inspect.getfile(one)).name, f"`{name}`")
        for one in functions
        for name in inspect.signature(one).parameters
    }
    unknown = []
    for file, setting in sorted(named):
        names, _, choice = by_script_name(labelled(setting.replace("{}", "x"))).partition(" to ")
        is_known = set(names.split(" or ")) <= parameter_names and re.fullmatch(
            r"|'.*' \(\d+ in a script\)|x.*", choice
        )
        if not is_known:
            unknown.append((file, setting))
    assert not unknown
