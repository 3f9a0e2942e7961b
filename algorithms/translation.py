"""The words that users see: translated, and with settings named as in Processing."""

from __future__ import annotations

import re
from collections import Counter
from functools import partial
from typing import Any

from qgis.core import QgsApplication, QgsProcessingAlgorithm
from qgis.PyQt.QtCore import QCoreApplication

from ..core.runtime.log import relabel

_PARAMETERS = {
    "categories": "DOMAIN_FIELD",
    "dips": "DIP_CONVENTION",
    "grades": "FIELDS",
    "holes": "HOLE_FIELD",
    "missing_codes": "MISSING_VALUES",
    "scheme": "VALIDATION",
    "secondaries": "SECONDARY SECONDARY_FIELDS",
    "slope": "DRIFT_SLOPE",
    "target_categories": "TARGET_DOMAIN_FIELD DOMAIN_RASTER",
    "values": "FIELD",
    "variogram_dips": "DIPS",
    "weights": "WEIGHT_FIELD",
}
"""The parameters of each setting, where either will do. Any other setting's parameter has its name in capitals."""

_CHOICES = {
    "dimensions": ("automatic", "2D", "3D"),
    "dips": ("automatic", "negative down", "positive down", "all down"),
    "scheme": ("default", "leave one out", "leave a hole out", "k-fold", "hold-out"),
    "short_pieces": ("leave out", "join"),
    "slope": ("automatic", "local", "overall"),
    "transform": ("automatic", "none", "normal scores"),
    "unassayed": ("missing", "zero", "whole hole"),
}
"""The choices of each setting, in the order of its parameter's options, since scripts give their numbers."""

_UNIT = re.compile(r" \([^()]*\)$")
_MOST_BARE_WORDS = 3


def tr(text: str) -> str:
    return str(QCoreApplication.translate("OreKrige", text))


def labelled(message: object, algorithm: QgsProcessingAlgorithm | None = None) -> str:
    """A message or an error, with each setting named as in the dialog and then as in scripts.

    "Lower `max_samples`" becomes "Lower Maximum samples (MAX_SAMPLES)", "`lag`=25" becomes "Lag width (LAG) = 25", and
    "set `transform=none`" becomes "set Transform (TRANSFORM) to 'None' (1 in a script)". The labels are those of the
    running `algorithm`. A setting that it does not have gets the label that is usual in the other algorithms.
    """
    text = re.sub(r"(`\w+`)=", r"\1 = ", str(message))
    return relabel(text, partial(_label, algorithm))


def parameter_title(definition: Any) -> str:
    """A label for use in a sentence. A long one is quoted, so that it is not read as words of the sentence."""
    label = _UNIT.sub("", definition.description())
    if len(label.split()) > _MOST_BARE_WORDS or re.search(r":| or | and ", label):
        label = f"'{label}'"
    return label if label == definition.name() else f"{label} ({definition.name()})"


def _label(algorithm: QgsProcessingAlgorithm | None, setting: str, choice: str | None) -> str:
    names = _PARAMETERS.get(setting, setting.upper()).split()
    offered = [name for name in names if algorithm is not None and algorithm.parameterDefinition(name)]
    definitions = {name: _definition(algorithm, name) for name in offered or names}
    title = tr(" or ").join(name if found is None else parameter_title(found) for name, found in definitions.items())
    if choice is None:
        return title
    if choice not in (choices := _CHOICES.get(setting, ())):
        return tr("{} to {}").format(title, choice)
    number, definition = choices.index(choice), definitions[names[0]]
    options: list[str] = [] if definition is None else definition.options()
    return tr("{} to '{}' ({} in a script)").format(title, options[number] if number < len(options) else choice, number)


def _definition(algorithm: QgsProcessingAlgorithm | None, name: str) -> Any:
    if algorithm is not None and (definition := algorithm.parameterDefinition(name)):
        return definition
    provider = QgsApplication.processingRegistry().providerById("orekrige")
    others = [
        found for other in (provider.algorithms() if provider else ()) if (found := other.parameterDefinition(name))
    ]
    uses = Counter(found.description() for found in others)
    return max(others, key=lambda found: uses[found.description()], default=None)
