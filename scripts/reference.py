"""Writes docs/reference.md from the provider."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from qgis.core import QgsApplication

INTRODUCTION = """# Algorithm reference

Written by `scripts/reference` from the algorithms' own help. Run one as `orekrige:<id>`. A choice is given by its
number. An output is made only when it is given a file or `TEMPORARY_OUTPUT`.
"""
TABLE = "| Name | Type | Default | Meaning |\n|---|---|---|---|"
SHARED_FROM = 4
TYPES = {"source": "layer", "multilayer": "layers", "enum": "choice", "string": "text", "boolean": "yes/no"}
TYPES.update(sink="layer output", rasterDestination="raster output", fileDestination="file output")


def row(parameter: Any, meaning: str) -> str:
    if parameter.type() == "enum":
        meaning += " " + "; ".join(f"{number} {option}" for number, option in enumerate(parameter.options())) + "."
    default = parameter.defaultValue()
    if not isinstance(default, (bool, int, float, str)):
        default = "" if parameter.flags() & type(parameter).Flag.FlagOptional else "required"
    meaning = meaning.replace("|", "\\|").replace("<", "\\<").replace("\n", " ")
    return f"| `{parameter.name()}` | {TYPES.get(parameter.type(), parameter.type())} | {default} | {meaning} |"


def full_row(parameter: Any) -> str:
    # The reports differ only in their labels.
    label = "Report" if parameter.name() == "OUTPUT_REPORT" else parameter.description()
    return row(parameter, f"{label}. {parameter.help()}")


def own_rows(parameters: list[Any], shared: dict[str, Any]) -> Iterator[str]:
    """Without the words that the row above, or the shared parameter of that name, already has."""
    above = ""
    for parameter in parameters:
        text, usual = parameter.help(), shared.get(parameter.name())
        if text == above:
            text = "As above."
        elif usual is not None and text.startswith(usual.help()):
            text = f"As [shared](#shared-parameters).{text.removeprefix(usual.help())}"
        above = parameter.help()
        yield row(parameter, f"{parameter.description()}. {text}")


def shared_parameters(algorithms: list[Any]) -> dict[str, Any]:
    """A name that means several things is shared only in its commonest meaning."""
    parameters = [parameter for algorithm in algorithms for parameter in algorithm.parameterDefinitions()]
    uses = Counter(map(full_row, parameters))
    parameters.sort(key=lambda parameter: uses[full_row(parameter)])
    return {parameter.name(): parameter for parameter in parameters if uses[full_row(parameter)] >= SHARED_FROM}


def listed(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def reference() -> str:
    from orekrige.algorithms.framework.base import group_titles
    from orekrige.algorithms.framework.estimator import EstimatorAlgorithm

    provider = QgsApplication.processingRegistry().providerById("orekrige")
    groups = list(group_titles())
    algorithms = [algorithm for algorithm in provider.algorithms() if algorithm.groupId() in groups]
    algorithms.sort(key=lambda algorithm: (groups.index(algorithm.groupId()), algorithm.name()))
    shared = shared_parameters(algorithms)
    shared_rows = set(map(full_row, shared.values()))
    common = {
        algorithm.name(): [one.name() for one in algorithm.parameterDefinitions() if full_row(one) in shared_rows]
        for algorithm in algorithms
    }
    estimators = [algorithm.name() for algorithm in algorithms if isinstance(algorithm, EstimatorAlgorithm)]
    of_estimators = [name for name in common[estimators[0]] if all(name in common[one] for one in estimators)]

    parts = [INTRODUCTION, "## Shared parameters\n", f"Every estimator takes {listed(of_estimators)}.\n", TABLE]
    parts += [full_row(shared[name]) for name in sorted(shared)]
    for algorithm in algorithms:
        names, definitions = common[algorithm.name()], algorithm.parameterDefinitions()
        parts += [f"\n## {algorithm.displayName()}\n", f"`{algorithm.name()}`, in {algorithm.group()}.\n"]
        parts.append(f"{algorithm.shortHelpString()}\n")
        if own := [parameter for parameter in definitions if parameter.name() not in names]:
            parts += [TABLE, *own_rows(own, shared), ""]
        if algorithm.name() in estimators:
            others = listed(name for name in names if name not in of_estimators)
            parts.append(f"Shared: those of [every estimator](#shared-parameters), and {others}.")
        elif names:
            parts.append(f"Shared: {listed(names)}.")
        outputs = [output.name() for output in algorithm.outputDefinitions()]
        if values := [name for name in outputs if algorithm.parameterDefinition(name) is None]:
            parts.append(f"Values returned: {listed(values)}.")
    return "\n".join(parts).replace("\n\n\n", "\n\n") + "\n"


if __name__ == "__main__":
    from session import ROOT, start_qgis

    start_qgis()
    (ROOT / "docs" / "reference.md").write_text(reference(), encoding="utf-8")
