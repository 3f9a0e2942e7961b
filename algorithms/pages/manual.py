"""The manual as web pages that open offline. They are made from the plugin's own `docs` when they are first needed."""

from __future__ import annotations

import re
from html import escape
from pathlib import Path

from qgis.core import QgsProcessingUtils

from ..about import ROOT, version
from .markdown import anchor, to_html
from .page import STYLE

_PLACES = {
    "compositedrillholes": "data#drillholes",
    "importtable": "data#tables",
    "demodata": "data#the-demo-deposit",
    "importwireframes": "solids#importing",
    "exportwireframes": "solids#exporting",
    "flagsamples": "solids#importing",
    "importblockmodel": "importing-models",
    "importinversion": "geophysics",
    "sulphidefactor": "geophysics#the-sulphide-factor",
    "decluster": "methods#declustering",
    "variogram": "methods#the-automatic-variogram",
    "contactanalysis": "contacts",
    "optimisesearch": "search#optimising-the-search",
    "ordinarykriging": "dialogs",
    "simplekriging": "choosing",
    "cokriging": "choosing",
    "externaldriftkriging": "methods#a-secondary-known-everywhere",
    "collocatedcokriging": "methods#a-secondary-known-everywhere",
    "disjunctivekriging": "methods#disjunctive-kriging",
    "simulate": "simulation",
    "indicatorcokriging": "methods#domains",
    "mixedcokriging": "methods#domains",
    "domainweightedkriging": "methods#domains",
    "hardboundarykriging": "solids#estimating-inside-solids",
    "classifyresource": "resource-estimate#classes",
    "resourcestatement": "resource-estimate#the-statement",
    "compareestimators": "validation#comparing-estimators",
    "gradetonnage": "block-models#grade-and-tonnage",
    "swathplot": "block-models#swath-plots",
    "drawsections": "sections#a-set-of-sections",
    "sliceblockmodel": "block-models#slices-and-exports",
    "exportblockmodel": "block-models#slices-and-exports",
}
"""The page that explains each algorithm. Any other opens at its entry in the reference."""

_MANUAL_STYLE = """
body { margin-left: max(17rem, (100vw - 54rem) / 2) } h1 { margin-bottom: 1rem } table { font-size: .92rem }
nav { position: fixed; top: 0; bottom: 0; left: 0; width: 13rem; padding: 2rem 1rem; background: #f5f5f5;
  overflow-y: auto } nav a { display: block; margin: .35rem 0; text-decoration: none } nav .here { font-weight: 600 }
td code { white-space: nowrap }
@media print, (max-width: 50rem) { body { margin-left: auto } nav { position: static; width: auto } }
@media print { nav { display: none } }
"""


def algorithm_help_url(algorithm_id: str, title: str) -> str:
    return manual_url(_PLACES.get(algorithm_id, f"reference#{anchor(title)}"))


def manual_url(place: str = "README") -> str:
    """The address of a place such as `data#drillholes`. Empty if the pages cannot be written."""
    folder = Path(QgsProcessingUtils.tempFolder()) / f"orekrige-manual-{version()}"
    page, _, section = place.partition("#")
    path = folder / f"{page}.html"
    try:
        if not path.is_file():
            _write_pages(folder)
        if section:
            # Windows and macOS drop the # of a file's address as they start the browser, so a page forwards to it.
            forward = f'<meta http-equiv="refresh" content="0; url={path.name}#{section}">'
            path = folder / f"{page}--{section}.html"
            path.write_text(f'<!DOCTYPE html><meta charset="utf-8">{forward}', encoding="utf-8")
    except OSError:
        return ""
    return path.as_uri()


def _write_pages(folder: Path) -> None:
    readme = ROOT / "README.md"
    # The README's table of pages gives their order.
    listed = re.findall(r"\((docs/[^)#]+)\)", readme.read_text(encoding="utf-8").partition("## Manual")[2])
    paths = dict.fromkeys([readme, *(ROOT / name for name in listed), *sorted(ROOT.glob("docs/*.md"))])
    texts = {path: path.read_text(encoding="utf-8") for path in paths}
    titles = {path: escape(text.partition("\n")[0].lstrip("# ")) for path, text in texts.items()}
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        links = "".join(
            f'<a href="{other.stem}.html" class="{"here" if other == path else ""}">{title}</a>'
            for other, title in titles.items()
        )
        (folder / f"{path.stem}.html").write_text(
            f'<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>{titles[path]}</title>'
            f"<style>{STYLE}{_MANUAL_STYLE}</style><nav>{links}</nav>\n{_body(path, text)}</html>",
            encoding="utf-8",
        )


def _body(path: Path, text: str) -> str:
    def address(written: str) -> str:
        file, mark, section = written.partition("#")
        if not file or "://" in file:
            return written
        return f"{Path(file).stem}.html{mark}{section}" if file.endswith(".md") else (path.parent / file).as_uri()

    return to_html(text, address)
