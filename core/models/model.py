"""Nested variogram models of one or several variables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

import numpy as np

from ..arithmetic import format_number
from ..runtime.log import OreKrigeError
from .correlograms import CORRELOGRAMS, KINDS, NUGGET
from .ellipsoid import SPHERE, Ellipsoid

_LONGEST_DIAGONAL = 150
"""The most domains that are kriged one by one."""
_LARGEST_WRITTEN_WHOLE = 21
"""The most variables that earlier releases can use. They do not read a list of sills."""


class Transform(str, Enum):
    """What is kriged in place of the values."""

    NONE = "none"
    NORMAL_SCORES = "normal scores"


@dataclass(frozen=True, eq=False)
class Structure:
    """One term of a variogram model. `sill` is its partial sill, kept as a matrix with a row per variable.

    A plain list of sills is the diagonal of that matrix.
    """

    kind: str
    sill: Any
    ellipsoid: Ellipsoid | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise OreKrigeError(f"'{self.kind}' is not a structure. Use one of: {', '.join(KINDS)}.")
        if self.kind == NUGGET and self.ellipsoid is not None:
            raise OreKrigeError("A nugget has no range. Write it as in '0.1 nugget'.")
        if self.kind != NUGGET and self.ellipsoid is None:
            raise OreKrigeError(f"The {self.kind} structure needs a range, as in '0.9 {self.kind}(300)'.")
        try:
            sill = np.array(self.sill, dtype=float)
            sill = np.diag(sill) if sill.ndim == 1 and 0 < len(sill) <= _LONGEST_DIAGONAL else np.atleast_2d(sill)
        except (TypeError, ValueError, OverflowError):
            sill = np.empty((0, 1))
        if sill.shape != (len(sill), len(sill)) or not (np.abs(sill) < 1e100).all():
            raise OreKrigeError(f"The sill of {self.label} must be a number, or a square matrix of numbers.")
        if (np.diag(sill) < 0).any():
            raise OreKrigeError(f"The sill of {self.label} is negative. Partial sills must be zero or more.")
        if not np.allclose(sill, sill.T, rtol=1e-9, atol=0):
            raise OreKrigeError(
                f"The sill matrix of {self.label} is not symmetric. Each cross sill must be the same above and below "
                "the diagonal."
            )
        object.__setattr__(self, "sill", (sill + sill.T) / 2)

    @property
    def label(self) -> str:
        return self.kind if self.ellipsoid is None else f"{self.kind}({self.ellipsoid})"

    @property
    def written_sill(self) -> np.ndarray:
        """The sill as it is written: only its diagonal if it is large and has no cross sills, as with 100 domains."""
        is_diagonal = np.count_nonzero(self.sill) == np.count_nonzero(self.sill.diagonal())
        is_short = is_diagonal and _LARGEST_WRITTEN_WHOLE < len(self.sill) <= _LONGEST_DIAGONAL
        return self.sill.diagonal() if is_short else self.sill

    def __str__(self) -> str:
        if (sill := self.written_sill).ndim == 1:
            return f"[{', '.join(map(format_number, sill))}] {self.label}"
        rows = [", ".join(map(format_number, row)) for row in sill]
        return f"{rows[0] if len(rows) == 1 else '[[' + '], ['.join(rows) + ']]'} {self.label}"

    def correlation(self, lags: np.ndarray) -> np.ndarray:
        """The structure's correlation at lag vectors, which are given one per row."""
        if self.ellipsoid is None:
            return (~lags.any(axis=-1)).astype(float)
        distances = np.linalg.norm(lags @ self.ellipsoid.stretch(lags.shape[-1]), axis=-1)
        return CORRELOGRAMS[self.kind](distances / self.ellipsoid.major, 1.0)


@dataclass(frozen=True, eq=False)
class Model:
    """A variogram model: a sum of structures. `str(model)` is its text form, which `read_model` reads back.

    A fitted model also records what it was fitted for: its `variables`, their `transform`, and the `drifts` whose
    residuals it describes. A typed one leaves them empty and is taken on trust. An automatic run with secondaries
    adds `secondary_weights`: the name of each, and the weight that it earned.
    """

    structures: Sequence[Structure]
    variables: Sequence[str] = ()
    transform: Transform | None = None
    drifts: Sequence[str] = ()
    secondary_weights: Sequence[tuple[str, float]] = ()

    def __post_init__(self) -> None:
        for name in ("structures", "variables", "drifts", "secondary_weights"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        if not self.structures:
            raise OreKrigeError("The model has no structure. Write one such as '0.4 nugget + 0.6 spherical(300)'.")
        if {len(structure.sill) for structure in self.structures} != {len(self.variables) or self.size}:
            raise OreKrigeError("Every sill matrix of the model must have one row for each of its variables.")
        if not (np.diag(self.sill) > 1e-100).all():
            raise OreKrigeError("The model's sills add up to zero. Give every variable a sill above zero.")

    def __str__(self) -> str:
        return " + ".join(map(str, self.structures))

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.structures[0].sill)

    @property
    def sill(self) -> np.ndarray:
        """The total sill matrix."""
        return np.sum([structure.sill for structure in self.structures], axis=0)

    @property
    def nugget(self) -> np.ndarray:
        return sum((term.sill for term in self.structures if term.kind == NUGGET), np.zeros((self.size, self.size)))

    def variogram(self, lags: Any) -> np.ndarray:
        """The variogram at lag vectors, given one per row: a value each, or a matrix each for several variables."""
        lags = np.atleast_2d(np.asarray(lags, dtype=float))
        gamma = np.sum([np.multiply.outer(1 - term.correlation(lags), term.sill) for term in self.structures], axis=0)
        return gamma[..., 0, 0] if self.size == 1 else gamma


def main_shape(model: Model) -> Ellipsoid:
    """The anisotropy of the structure that carries most of the variance."""
    shaped = [term for term in model.structures if term.ellipsoid is not None]
    main = max(shaped, key=lambda term: np.sum(np.diag(term.sill) / np.diag(model.sill)), default=None)
    return main.ellipsoid if main and main.ellipsoid else SPHERE


def with_sills(model: Model, sills: Sequence[Any], **purpose: Any) -> Model:
    """The same structures with other sills; `purpose` replaces the variables, transform or drifts."""
    structures = [replace(term, sill=sill) for term, sill in zip(model.structures, sills)]
    return replace(model, structures=structures, **purpose)


def select_variables(model: Model, indices: Sequence[int]) -> Model:
    names = [model.variables[index] for index in indices] if model.variables else ()
    return with_sills(model, [term.sill[np.ix_(indices, indices)] for term in model.structures], variables=names)


def variable_alone(model: Model, index: int) -> Model:
    """The variogram model of one variable, without the structures that only the others have."""
    terms = [term for term in model.structures if term.sill[index, index] > 0]
    structures = [replace(term, sill=term.sill[index, index]) for term in terms]
    return replace(model, structures=structures, variables=model.variables[index : index + 1])


def standardised(model: Model) -> Model:
    """The variogram model scaled to a total sill of one for every variable."""
    deviations = np.sqrt(np.diag(model.sill))
    return with_sills(model, [term.sill / np.outer(deviations, deviations) for term in model.structures])
