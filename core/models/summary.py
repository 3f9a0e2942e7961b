"""A variogram model in words."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arithmetic import significant
from .model import Model, variable_alone

_MOST_IN_FULL = 3


def has_cross_sills(model: Model) -> bool:
    return any(np.triu(term.sill, 1).any() for term in model.structures)


def is_readable_in_full(model: Model) -> bool:
    """Whether to show the sill matrices. They are hard to read if large, or mostly zeros as for separate domains."""
    return model.size == 1 or (model.size <= _MOST_IN_FULL and has_cross_sills(model))


def variable_models(model: Model) -> list[str]:
    """A line for each variable with its own structures, without the cross sills."""
    lines = []
    for index, name in enumerate(model.variables or [f"variable {number + 1}" for number in range(model.size)]):
        terms = variable_alone(model, index).structures
        structures = [replace(term, sill=significant(term.sill[0, 0], 4)) for term in terms]
        lines.append(f"{name}: {Model(structures)}")
    return lines


def model_lines(model: Model, subject: str, setting: str) -> list[str]:
    """Lines for a log: the text to type in `setting` or, if that is hard to read, a line for each variable."""
    if is_readable_in_full(model):
        return [f"{subject} is given by {setting}={model}"]
    lead = "Without the cross sills, they are:" if has_cross_sills(model) else "Their models are:"
    return [f"{subject} has {model.size} variables. {lead}", *variable_models(model)]
