"""The order of a dialog that works on samples: it follows the job, whatever order the parameters were defined in."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from ...translation import tr


class _Section(NamedTuple):
    title: str
    names: str


def _sections(parameters: Sequence[Any]) -> list[_Section]:
    if any(parameter.name() == "CORRIDOR" for parameter in parameters):
        return [
            _Section(tr("Blocks"), "INPUT FIELD BLOCK_SIZE MISSING_VALUES"),
            _Section(tr("Holes"), "SAMPLES SAMPLE_FIELD HOLE_FIELD Z_FIELD TRACES"),
            _Section(tr("Solids and the ground"), "SOLIDS SOLID_FIELD TOPOGRAPHY TOPOGRAPHY_SURFACE"),
            _Section(tr("Sections"), "LINES LINE_FIELD AZIMUTH SPACING CORRIDOR ELEVATIONS EXAGGERATION"),
        ]
    estimating = [
        _Section(
            tr("Grid"),
            "CELL_SIZE CELL_HEIGHT DISCRETISATION EXTENT Z_MIN Z_MAX ROTATION GRID_FROM TARGETS TARGET_Z_FIELD "
            "TARGET_DOMAIN_FIELD",
        ),
        _Section(tr("Limits of the estimate"), "SOLIDS SOLID_FIELD TOPOGRAPHY TOPOGRAPHY_SURFACE MASK REACH"),
        _Section(
            tr("Search"),
            "SEARCH PASSES MIN_SAMPLES MAX_SAMPLES MAX_PER_HOLE MIN_HOLES MAX_PER_SECTOR RESTRICT_ABOVE "
            "RESTRICT_DISTANCE ALLOW_NEGATIVE",
        ),
    ]
    validation = _Section(tr("Validation"), "VALIDATION CHECK_MODELS FOLDS HOLDOUT TRUTH TRUTH_FIELD TRUTH_Z_FIELD")
    if any(parameter.name() == "COLLARS" for parameter in parameters):
        return [
            _Section(tr("Drillholes"), "COLLARS SURVEYS INTERVALS FIELD LITHOLOGY DOMAIN_FIELD CRS LENGTH_UNIT"),
            _Section(tr("Composites"), "LENGTH UNASSAYED CAP"),
            _Section(
                tr("Inverted lines"), "INVERSIONS MESH LINES LINE_FIELD FILE_CHARGEABILITY_UNIT FILE_RESISTIVITY_UNIT"
            ),
            _Section(
                tr("Map, or other geophysics"),
                "CHARGEABILITY RESISTIVITY GEOPHYSICS CHARGEABILITY_FIELD RESISTIVITY_FIELD MAP_DEPTH "
                "CHARGEABILITY_UNIT RESISTIVITY_UNIT",
            ),
            *estimating,
            _Section(tr("Resource classes"), "SPACINGS"),
            _Section(tr("Tonnes and metal"), "CUTOFF CUTOFFS GRADE_UNIT GRADE_UNITS DENSITY DOMAIN_DENSITIES"),
            validation,
        ]
    if any(parameter.name() == "MAP_DEPTH" for parameter in parameters):
        return [
            _Section(tr("Lines"), "INPUT CHARGEABILITY_FIELD RESISTIVITY_FIELD MISSING_VALUES"),
            _Section(tr("Map"), "CHARGEABILITY RESISTIVITY MAP_POINTS MAP_DEPTH"),
            _Section(tr("Units"), "CHARGEABILITY_UNIT RESISTIVITY_UNIT"),
            _Section(tr("Grid of the 3D factor"), "TOPOGRAPHY SAMPLES CELL_SIZE CELL_HEIGHT"),
        ]
    return [
        _Section(tr("Samples"), "INPUT FIELD HOLE_FIELD CAP Z_FIELD DIMENSIONS MISSING_VALUES DECLUSTER WEIGHT_FIELD"),
        _Section(tr("Secondary variables"), "SECONDARY SECONDARY_FIELDS FIELDS_KNOWN"),
        _Section(tr("Domains"), "DOMAIN_FIELD UNLOGGED DOMAIN_RASTER SOFT_DISTANCE DOMAIN_SETTINGS DOMAINS_KNOWN"),
        _Section(tr("Lags and directions"), "LAG LAGS AZIMUTHS"),
        _Section(tr("Model"), "MODEL TRANSFORM VARIANT MEAN MEANS INDEPENDENT POWER CONDITION VARIABLES"),
        _Section(tr("Realisations and tonnes"), "REALISATIONS"),
        *estimating,
        _Section(tr("Computing"), "SCHEDULER"),
        validation,
    ]


def in_job_order(parameters: Sequence[Any]) -> list[Any]:
    """Sort parameters by job, with outputs last. An algorithm that does not krige, search or draw keeps its order."""
    places, last = _places(parameters), (len(_sections(parameters)), 0)
    return sorted(parameters, key=lambda parameter: places.get(parameter.name(), last))


def section_titles(parameters: Sequence[Any]) -> dict[str, str]:
    """The section of each input, by its name. Empty for a dialog that keeps its own order."""
    sections = _sections(parameters)
    return {name: sections[section].title for name, (section, _) in _places(parameters).items()}


def _places(parameters: Sequence[Any]) -> dict[str, tuple[int, int]]:
    """Each input's section and its rank there. One that no section names stays after the one defined before it."""
    names = [parameter.name() for parameter in parameters if not parameter.isDestination()]
    if not {"MODEL", "SEARCH", "MAX_SAMPLES", "CORRIDOR", "MAP_DEPTH"}.intersection(names):
        return {}
    known = {
        name: (position, rank)
        for position, section in enumerate(_sections(parameters))
        for rank, name in enumerate(section.names.split())
    }
    places, place = {}, (0, 0)
    for name in names:
        place = places[name] = known.get(name, place)
    return places
