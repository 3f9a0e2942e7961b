"""The plugin's own version and icons."""

from __future__ import annotations

from configparser import ConfigParser
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def version() -> str:
    metadata = ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def icon_path(name: str) -> str:
    """The path of an icon. Icons are loaded by path because Qt 6 has no resource compiler for Python."""
    return str(ROOT / "ui" / "icons" / f"{name}.svg")
