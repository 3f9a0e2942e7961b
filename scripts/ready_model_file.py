"""A chain of algorithms, and the text of its Processing model file.

QGIS's own writer is not used. Its attributes come in a different order in each run, each version adds entries, and
most of what it writes is what QGIS assumes when an entry is missing.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from xml.etree import ElementTree

from qgis.core import QgsApplication, QgsProcessingParameterDefinition

FLAGS = {
    "optional": int(QgsProcessingParameterDefinition.Flag.FlagOptional),
    "advanced": int(QgsProcessingParameterDefinition.Flag.FlagAdvanced),
}
XML_TYPES = {bool: "bool", int: "int", float: "double", str: "QString"}

# The layout in the model builder, in its pixels. A position is the centre of a box.
BOX_WIDTH = 260
ROW_HEIGHT = 45
MARGIN = 20
COLUMN_GAP = 120
INDENT = 150


class Input(NamedTuple):
    """A link to an input of the model."""

    name: str


class Result(NamedTuple):
    """A link to an output of an earlier step."""

    step: str
    output: str = "OUTPUT"


class Step:
    """One algorithm in a model. A parameter that is not named here keeps the algorithm's default.

    `asks` names the parameters that the user gives, as inputs of the model with the same names. Each other keyword is
    a parameter too. For an output, it gives the title under which the model offers it. Otherwise it gives a link, a
    list of links or a fixed value. A choice is given by its text.
    """

    def __init__(self, name: str, algorithm: str, title: str, asks: str = "", **settings: Any) -> None:
        self.name = name
        self.title = title
        self.algorithm = QgsApplication.processingRegistry().algorithmById(f"orekrige:{algorithm}")
        if self.algorithm is None:
            raise ValueError(f"The step '{name}' runs '{algorithm}', but there is no such algorithm.")
        self.outputs: dict[str, str] = {}
        self.sources: dict[str, list[Any]] = {}
        for key, value in {**{key: Input(key) for key in asks.split()}, **settings}.items():
            parameter = self.algorithm.parameterDefinition(key)
            if parameter is None:
                raise ValueError(f"The step '{name}' sets {key}, but '{algorithm}' has no such parameter.")
            if parameter.isDestination():
                self.outputs[key] = value
            elif parameter.type() == "enum" and isinstance(value, str):
                self.sources[key] = [parameter.options().index(value)]
            else:
                self.sources[key] = value if isinstance(value, list) else [value]

    def links(self, kind: type) -> list[tuple[str, Any]]:
        """The links of one kind, each with the name of the parameter that it fills."""
        return [(key, link) for key, links in self.sources.items() for link in links if isinstance(link, kind)]


class Model(NamedTuple):
    """A ready model, with its steps in the order in which they run.

    Each input is a copy of the first parameter of that name that it fills. `changes` says where an input differs from
    it: in `optional`, `advanced`, or an entry of QGIS's `toVariantMap`, such as `description` or `help`.
    An output is required if a later step reads it, or if it is in `required`.
    """

    title: str
    paragraphs: Sequence[str]
    steps: Sequence[Step]
    changes: dict[str, dict[str, Any]]
    required: Sequence[Result] = ()


def file_text(model: Model) -> str:
    root = _element(_content(model))
    ElementTree.indent(root)
    # Each parameter of a step takes one line, so that a diff shows its name beside its value.
    for parameter in root.iterfind(".//*[@name='params']/*"):
        parameter.text = None
        for part in parameter.iterfind(".//*"):
            part.text = part.tail = None
    heading = "<!DOCTYPE model>\n<!-- Written by scripts/ready-models. Make changes in scripts/ready_models.py. -->"
    return f"{heading}\n{ElementTree.tostring(root, encoding='unicode')}\n"


def _content(model: Model) -> dict[str, Any]:
    """The model in the form that QGIS loads. QGIS defines the outputs' parameters itself, from their steps."""
    inputs = _inputs(model)
    boxes = dict(_boxes(model, list(inputs)))
    required = {*model.required, *(link for step in model.steps for _, link in step.links(Result))}
    help_texts = {
        "ALG_CREATOR": "OreKrige contributors",
        "ALG_DESC": "".join(f"<p>{paragraph}</p>" for paragraph in model.paragraphs),
        "SHORT_DESCRIPTION": model.paragraphs[0].partition(". ")[0].rstrip(".") + ".",
        **{name: definition["help"] for name, definition in inputs.items()},
    }
    for step in model.steps:
        for key, title in step.outputs.items():
            help_texts[f"{step.name}:{title}"] = step.algorithm.parameterDefinition(key).help()
    # With no `internal_version`, every QGIS names an output `step:title`, which is its released name.
    return {
        "model_name": model.title,
        "model_group": "Ready models",
        "help": help_texts,
        "parameterOrder": list(inputs),
        "parameterDefinitions": inputs,
        "parameters": {name: {"name": name, **boxes[Input(name)]} for name in inputs},
        "children": {step.name: _child(step, boxes, required) for step in model.steps},
    }


def _inputs(model: Model) -> dict[str, dict[str, Any]]:
    """The definitions of the inputs, in the order of the dialog's headings."""
    from orekrige.algorithms.framework.parameters.order import in_job_order

    uses = [(step, key, link.name) for step in model.steps for key, link in step.links(Input)]
    originals = {}
    for step, key, name in sorted(uses, key=lambda use: use[1] != use[2]):
        if name not in originals:
            originals[name] = step.algorithm.parameterDefinition(key).clone()
            originals[name].setName(name)
    definitions = {one.name(): one.toVariantMap() for one in in_job_order(list(originals.values()))}
    for definition in definitions.values():
        # A widget's name includes the plugin's folder, so `ReadyModel` adds it when it loads the file.
        definition["metadata"].pop("widget_wrapper", None)
    for name, changes in model.changes.items():
        definition = definitions[name]
        for key, value in changes.items():
            if key in FLAGS:
                definition["flags"] = definition["flags"] & ~FLAGS[key] | (FLAGS[key] if value else 0)
            elif key in definition:
                definition[key] = value
            else:
                raise ValueError(f"The input {name} of '{model.title}' has no '{key}' to change.")
    return definitions


def _child(step: Step, boxes: dict[Any, dict[str, Any]], required: set[Result]) -> dict[str, Any]:
    # QGIS calls a step invalid if a required parameter is left out, even one that has a default.
    defaults = {
        parameter.name(): [parameter.defaultValue()]
        for parameter in step.algorithm.parameterDefinitions()
        if not parameter.flags() & FLAGS["optional"] and parameter.defaultValue() is not None
    }
    outputs = {
        title: {
            "name": title,
            "child_id": step.name,
            "output_name": key,
            "mandatory": Result(step.name, key) in required,
            "component_description": title,
            **boxes[Result(step.name, key)],
        }
        for key, title in step.outputs.items()
    }
    return {
        "id": step.name,
        "alg_id": step.algorithm.id(),
        "active": True,
        "params": {
            key: [_source(source) for source in sources] for key, sources in {**defaults, **step.sources}.items()
        },
        "outputs": outputs,
        "component_description": step.title,
        **boxes[step],
    }


def _source(source: Any) -> dict[str, Any]:
    if isinstance(source, Input):
        return {"source": 0, "parameter_name": source.name}
    if isinstance(source, Result):
        return {"source": 1, "child_id": source.step, "output_name": source.output}
    return {"source": 2, "static_value": source}


def _boxes(model: Model, inputs: list[str]) -> Iterator[tuple[Any, dict[str, Any]]]:
    """The box of each input, step and output in the model builder.

    Each step has a band of rows to itself. On its left are the inputs that it is the first to use, and on its right
    are its outputs. A step is indented further than the steps that it reads.
    """
    depths: dict[str, int] = {}
    row = 0
    for step in model.steps:
        depths[step.name] = max((depths[link.step] + 1 for _, link in step.links(Result)), default=0)
        used = {link.name for _, link in step.links(Input)}
        first_used = [name for name in inputs if name in used]
        inputs = [name for name in inputs if name not in used]
        left = BOX_WIDTH + COLUMN_GAP + INDENT * depths[step.name]
        for offset, name in enumerate(first_used):
            yield Input(name), _box(0, row + offset)
        # Links enter a step from above and leave it below.
        row += max(len(first_used), 1)
        yield step, _box(left, row)
        for offset, key in enumerate(step.outputs, start=1):
            yield Result(step.name, key), _box(left + BOX_WIDTH + COLUMN_GAP, row + offset)
        row += max(len(step.outputs), 1)


def _box(left: int, row: int) -> dict[str, Any]:
    return {
        "component_pos_x": MARGIN + left + BOX_WIDTH // 2,
        "component_pos_y": MARGIN + ROW_HEIGHT * row + ROW_HEIGHT // 2,
        "component_width": BOX_WIDTH,
        "parameters_collapsed": True,
        "outputs_collapsed": True,
    }


def _element(value: Any, **attributes: str) -> ElementTree.Element:
    """A value as the XML that `QgsXmlUtils.readVariant` reads."""
    element = ElementTree.Element("Option", attributes)
    if isinstance(value, dict):
        element.set("type", "Map")
        element.extend([_element(value[key], name=key) for key in sorted(value) if not _is_assumed(key, value[key])])
    elif isinstance(value, list):
        element.set("type", "List")
        element.extend([_element(item) for item in value])
    else:
        element.set("type", XML_TYPES[type(value)])
        element.set("value", str(value).lower() if isinstance(value, bool) else str(value))
    return element


def _is_assumed(key: str, value: Any) -> bool:
    """Whether QGIS reads the same value when the entry is missing."""
    if key in ("default", "defaultGui", "static_value"):
        return value is None
    return value is None or value is False or value in ("", [], {})
