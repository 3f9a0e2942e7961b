"""The settings of a run as one value, which its results keep."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

_FORMAT_VERSION = 1


@dataclass(frozen=True)
class RunSettings:
    """An algorithm's id, and the value of each of its inputs that has one, whether given or by default.

    A value is a number, a flag, a text or a tuple of texts. A layer is named by its source.
    """

    algorithm: str = ""
    values: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        frozen = {name: tuple(value) if isinstance(value, list) else value for name, value in self.values.items()}
        object.__setattr__(self, "values", MappingProxyType(frozen))

    def as_json(self) -> str:
        return json.dumps({"version": _FORMAT_VERSION, "algorithm": self.algorithm, "values": dict(self.values)})

    @classmethod
    def from_json(cls, text: str) -> RunSettings:
        """Read stored settings. They are only a record, so a damaged text, or a later format, gives empty ones."""
        try:
            stored = json.loads(text)
            return cls(stored["algorithm"], dict(stored["values"])) if stored["version"] == _FORMAT_VERSION else cls()
        except (ValueError, KeyError, TypeError):
            return cls()
