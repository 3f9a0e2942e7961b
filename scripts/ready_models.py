"""The ready models, from which algorithms/workflows/*.model3 are written.

The names of steps and inputs and the titles of outputs are released: users' scripts call an output `step:title`.
"""

from __future__ import annotations

from typing import Any

from ready_model_file import Input, Model, Result, Step, file_text

COMPOSITES = Result("composite")
GRADE = Input("FIELD")
HOLES_IN_3D = {"HOLE_FIELD": "hole", "DIMENSIONS": "3D"}
FROM_COMPOSITES = {"INPUT": COMPOSITES, **HOLES_IN_3D}
BY_HOLE = "Leave a hole out"
ESTIMATE = "FIELD CAP CELL_SIZE CELL_HEIGHT TOPOGRAPHY SEARCH"

TABLES = (
    "The columns of the drillhole tables are recognised by their usual names. Read the table of problems after the run."
)
CLOSING = f"{TABLES} To change any other setting, right-click the model and edit a copy."

# An input has its own help only where the algorithm's help does not fit the model, such as on runs in 2D.
BLOCK_CHANGES: dict[str, dict[str, Any]] = {
    "FIELD": {"optional": False, "parent_layer": "INTERVALS", "help": "The column of the assays to estimate."},
    "CELL_SIZE": {
        "help": "The width of a block. If it is empty, a round number that suits the sample spacing is chosen."
    },
    "CELL_HEIGHT": {"help": "The height of a block. If it is empty, a height that suits the samples is chosen."},
}
ESTIMATE_CHANGES = {
    **BLOCK_CHANGES,
    "TOPOGRAPHY": {
        "help": "A raster of ground elevations. A block is estimated only if its centre is below the ground."
    },
    "SEARCH": {
        "help": "Only samples inside this ellipsoid are used, so it also limits how far from the holes blocks are "
        "estimated. Press Edit to set it, or type one radius, or three radii with angles: 300, 150, 40; 35, -25, 0. "
        "If it is empty, the search has no distance limit."
    },
}


def composite(asks: str = "", **settings: Any) -> Step:
    return Step(
        "composite",
        "compositedrillholes",
        "Composite the holes",
        f"COLLARS SURVEYS INTERVALS CRS LENGTH {asks}",
        FIELDS=GRADE,
        OUTPUT_PROBLEMS="Problems",
        **settings,
    )


def estimate(name: str, algorithm: str, title: str, asks: str = "", **settings: Any) -> Step:
    """A step that estimates the grade of blocks from the composites."""
    return Step(name, algorithm, title, f"{ESTIMATE} {asks}", **FROM_COMPOSITES, **settings)


def compare(title: str, asks: str, **settings: Any) -> Step:
    outputs = {"OUTPUT": "Ranking", "OUTPUT_REPORT": "Comparison report"}
    asks = f"FIELD CAP SEARCH {asks}"
    return Step("compare", "compareestimators", title, asks, **FROM_COMPOSITES, **settings, **outputs)


def grade_tonnage(title: str, *block_models: Result) -> Step:
    return Step(
        "tonnage",
        "gradetonnage",
        title,
        "CAP GRADE_UNIT DENSITY",
        INPUT=list(block_models),
        SAMPLES=COMPOSITES,
        SAMPLE_FIELD=GRADE,
        OUTPUT="Grade-tonnage table",
        OUTPUT_REPORT="Grade-tonnage report",
    )


def resource_estimate() -> Model:
    paragraphs = [
        "Goes from drillhole tables and solids to a classified resource statement. It composites the holes, kriges "
        "each solid from its own samples, proposes classes by the drill spacing, and checks the result against a "
        "nearest-neighbour model. Only the part of a block that is inside a solid and below ground counts.",
        "The right drill spacings depend on the deposit, and a Competent or Qualified Person decides the classes. For "
        "a local grid in feet, set the unit of length and give the spacings in feet.",
        f"{TABLES} To add a metal or to change any other setting, right-click the model and edit a copy.",
    ]
    flagged = Result("flag")
    kriged = Result("kriging", "OUTPUT_PARTS")
    nearest = Result("nearest", "OUTPUT_PARTS")
    proportions = Result("kriging", "OUTPUT_PROPORTION")
    within_solids = (
        "FIELD CAP SOLIDS SOLID_FIELD TOPOGRAPHY TOPOGRAPHY_SURFACE "
        "SEARCH PASSES MIN_SAMPLES MAX_SAMPLES MAX_PER_HOLE MIN_HOLES DOMAIN_SETTINGS"
    )
    steps = [
        composite("UNASSAYED"),
        Step("flag", "flagsamples", "Flag the composites", "SOLIDS SOLID_FIELD", INPUT=COMPOSITES, OUTPUT="Composites"),
        Step(
            "kriging",
            "hardboundarykriging",
            "Krige within the solids",
            f"{within_solids} CELL_SIZE CELL_HEIGHT ROTATION",
            INPUT=flagged,
            **HOLES_IN_3D,
            DISCRETISATION=2,
            VALIDATION=BY_HOLE,
            OUTPUT="Grade",
            OUTPUT_PARTS="Grades of the parts",
            OUTPUT_PROPORTION="Proportions",
            OUTPUT_QUALITY="Quality",
            OUTPUT_REPORT="Estimate report",
        ),
        Step(
            "nearest",
            "nearestneighbour",
            "Nearest-neighbour check",
            within_solids,
            INPUT=flagged,
            **HOLES_IN_3D,
            GRID_FROM=Result("kriging"),
            OUTPUT_PARTS="Nearest-neighbour grades",
        ),
        Step(
            "classify",
            "classifyresource",
            "Propose the classes",
            "SPACINGS",
            INPUT=kriged,
            SAMPLES=flagged,
            SAMPLE_FIELD=GRADE,
            HOLE_FIELD="hole",
            OUTPUT="Classes",
            OUTPUT_REPORT="Classification report",
        ),
        Step(
            "statement",
            "resourcestatement",
            "State the resource",
            "LENGTH_UNIT CUTOFF GRADE_UNITS DENSITY DOMAIN_DENSITIES",
            INPUT=kriged,
            PROPORTIONS=proportions,
            CLASSES=Result("classify"),
            CHECK_MODELS=nearest,
            OUTPUT="Statement table",
            OUTPUT_REPORT="Statement report",
        ),
        Step(
            "swaths",
            "swathplot",
            "Compare in swaths",
            "CAP SOLIDS SOLID_FIELD",
            INPUT=[kriged, nearest],
            PROPORTIONS=proportions,
            SAMPLES=flagged,
            SAMPLE_FIELD=GRADE,
            OUTPUT_REPORT="Swath report",
        ),
    ]
    changes = {
        **BLOCK_CHANGES,
        "LENGTH_UNIT": {"advanced": False},
        "ROTATION": {
            "help": "The azimuth of the grid's Y axis, in degrees clockwise from north. The grid is fitted around the "
            "solids."
        },
        "SOLIDS": {
            "help": "Closed wireframes, from 'Import wireframes'. Each is a domain with hard boundaries. Where they "
            "overlap, the first in the layer counts."
        },
        "SOLID_FIELD": {"advanced": True},
        "TOPOGRAPHY": {"help": "A raster of ground elevations. Only the rock below the ground is counted."},
        "TOPOGRAPHY_SURFACE": {"advanced": True},
        "MIN_SAMPLES": {"optional": True},
        "MAX_SAMPLES": {"optional": True},
        "CUTOFF": {"help": "Rock at or above this grade is counted."},
        "GRADE_UNITS": {
            "description": "Unit of grade",
            "help": "One of %, ppm, g/t, ppb and oz/ton. If it is empty, it is read from the name of the grade, such "
            "as Au_gpt or Zn_pct.",
        },
    }
    return Model("Resource estimate", paragraphs, steps, changes, required=[Result("statement")])


def grade_with_rock_types() -> Model:
    paragraphs = [
        "Estimates the grade and the rock type together, with a step in grade at the hard contacts only. It composites "
        "the holes with their lithology, finds which contacts are hard or soft in the samples, runs mixed cokriging, "
        "and analyses the contacts again in the block model.",
        "The two contact reports should agree. The estimate's report gives the error with whole holes left out.",
        CLOSING,
    ]
    steps = [
        composite("LITHOLOGY", CATEGORY_FIELD=Input("DOMAIN_FIELD"), BREAK_AT_CONTACTS=True, OUTPUT="Composites"),
        Step(
            "logged",
            "contactanalysis",
            "Contacts in the samples",
            "FIELD DOMAIN_FIELD CAP",
            **FROM_COMPOSITES,
            OUTPUT_CONTACTS="Sample contacts",
            OUTPUT_REPORT="Sample contact report",
        ),
        estimate(
            "mixed",
            "mixedcokriging",
            "Mixed cokriging",
            "DOMAIN_FIELD",
            CONDITION=True,
            VALIDATION=BY_HOLE,
            OUTPUT="Grade",
            OUTPUT_DOMAIN="Rock type",
            OUTPUT_PROBABILITY="Rock type probabilities",
            OUTPUT_REPORT="Estimate report",
        ),
        Step(
            "modelled",
            "contactanalysis",
            "Contacts in the block model",
            GRADE_RASTER=Result("mixed"),
            DOMAIN_RASTER=Result("mixed", "OUTPUT_DOMAIN"),
            OUTPUT_CONTACTS="Model contacts",
            OUTPUT_REPORT="Model contact report",
        ),
    ]
    changes = {
        **ESTIMATE_CHANGES,
        "LITHOLOGY": {"optional": False},
        "DOMAIN_FIELD": {
            "optional": False,
            "parent_layer": "LITHOLOGY",
            "description": "Rock type field",
            "help": "The column of the lithology that holds the rock type, as text or codes.",
        },
    }
    return Model("Grade with rock types and contact analysis", paragraphs, steps, changes)


def probability_of_ore() -> Model:
    paragraphs = [
        "Gives the probability that each block is ore, and the recoverable tonnes, grade and metal. It composites the "
        "holes, runs disjunctive kriging on whole blocks, and adds up the expected fraction of each block above every "
        "cutoff. Unlike a kriged grade, this is not smoothed.",
        "The ore map uses the lowest cutoff. The method assumes that the histogram is the same everywhere, so give it "
        "the holes of one domain where you can.",
        CLOSING,
    ]
    steps = [
        composite(OUTPUT="Composites"),
        estimate(
            "disjunctive",
            "disjunctivekriging",
            "Disjunctive kriging of blocks",
            "CUTOFFS",
            DISCRETISATION=3,
            VALIDATION=BY_HOLE,
            OUTPUT="Grade",
            OUTPUT_PROBABILITY="Probability of ore",
            OUTPUT_ORE="Ore and waste",
            OUTPUT_REPORT="Estimate report",
        ),
        grade_tonnage("Recoverable grade-tonnage", Result("disjunctive", "OUTPUT_RECOVERY")),
    ]
    changes = {**ESTIMATE_CHANGES, "CUTOFFS": {"optional": False}}
    return Model("Probability of ore with grade-tonnage", paragraphs, steps, changes)


def sulphide_factor_study() -> Model:
    paragraphs = [
        "Tests whether an induced-polarisation survey improves the grade estimate. It composites the holes, imports "
        "the inverted lines, and joins them with the map in a 3D sulphide factor. Then it estimates the grade by "
        "ordinary kriging, external drift kriging and collocated cokriging.",
        "Give the inversion files with their lines, a map, or both. Instead of the files you can give the points of "
        "any 3D survey.",
        "Read the comparison report first: it ranks the methods by cross-validation, and says whether the improvement "
        "is larger than chance.",
        f"{CLOSING} A copy needs the files, unless you remove its step that imports them.",
    ]
    factor = Result("secondary", "OUTPUT_BLOCKS")

    def grade(name: str, algorithm: str, title: str, output: str, **settings: Any) -> Step:
        asks = "FIELD CAP TOPOGRAPHY SEARCH REACH"
        return Step(name, algorithm, title, asks, **FROM_COMPOSITES, GRID_FROM=factor, OUTPUT=output, **settings)

    steps = [
        composite(OUTPUT="Composites"),
        # `ReadyModel` leaves this step out if there are no files. GEOPHYSICS then takes the place of its result.
        Step(
            "inversion",
            "importinversion",
            "Import the inverted lines",
            "MESH LINES LINE_FIELD TOPOGRAPHY CRS",
            INPUT=Input("INVERSIONS"),
            CHARGEABILITY_UNIT=Input("FILE_CHARGEABILITY_UNIT"),
            RESISTIVITY_UNIT=Input("FILE_RESISTIVITY_UNIT"),
        ),
        Step(
            "secondary",
            "sulphidefactor",
            "Sulphide factor in 3D",
            "CHARGEABILITY RESISTIVITY MAP_DEPTH CHARGEABILITY_UNIT RESISTIVITY_UNIT TOPOGRAPHY CELL_SIZE CELL_HEIGHT",
            INPUT=Result("inversion"),
            MAP_POINTS=Input("GEOPHYSICS"),
            MAP_CHARGEABILITY_FIELD=Input("CHARGEABILITY_FIELD"),
            MAP_RESISTIVITY_FIELD=Input("RESISTIVITY_FIELD"),
            SAMPLES=COMPOSITES,
            OUTPUT_BLOCKS="Sulphide factor",
            OUTPUT_POINTS="Survey cells",
        ),
        grade("ordinary", "ordinarykriging", "Ordinary kriging", "Grade by ordinary kriging"),
        grade("drift", "externaldriftkriging", "External drift kriging", "Grade by external drift", SECONDARY=factor),
        grade(
            "collocated",
            "collocatedcokriging",
            "Collocated cokriging",
            "Grade by collocated cokriging",
            SECONDARY=factor,
        ),
        compare("Compare on held-out samples", "VALIDATION", SECONDARY=factor),
    ]
    of_the_points = {"advanced": False, "parent_layer": "GEOPHYSICS"}
    changes = {
        **ESTIMATE_CHANGES,
        "INVERSIONS": {"optional": True},
        "MESH": {"advanced": True},
        "REACH": {
            "help": "Only blocks within this distance of a sample are estimated. If it is empty, the blocks fill a box "
            "around the drilling."
        },
        "FILE_CHARGEABILITY_UNIT": {"advanced": True, "description": "Unit of chargeability in the files"},
        "FILE_RESISTIVITY_UNIT": {"description": "Unit of resistivity in the files"},
        "GEOPHYSICS": {
            "advanced": False,
            "description": "Geophysics as points",
            "help": "The stations of a map, instead of the rasters. If you give no inversion files, it may also be the "
            "points of a 3D survey.",
        },
        "CHARGEABILITY_FIELD": {**of_the_points, "description": "Chargeability field"},
        "RESISTIVITY_FIELD": {**of_the_points, "description": "Resistivity field"},
        "VALIDATION": {
            "help": "Automatic leaves out each drillhole in turn. 'Leave one out' makes every method look too good, "
            "because each sample has close neighbours in its own hole. 'K-fold' and 'Random hold-out' fit the "
            "variogram again without the samples that are left out."
        },
    }
    return Model("Sulphide-factor study", paragraphs, steps, changes)


def weighted_against_hard() -> Model:
    paragraphs = [
        "Shows how much accuracy is lost by using hard boundaries between grade shells. It composites the holes, "
        "splits them into domains at the cutoffs, and estimates the grade twice: weighting every domain by its "
        "probability, and within hard boundaries.",
        "The comparison report ranks both beside kriging with no domains, leaving whole holes out. The grade-tonnage "
        "report shows how far their resources differ.",
        CLOSING,
    ]
    steps = [
        composite(OUTPUT="Composites"),
        estimate(
            "weighted",
            "domainweightedkriging",
            "Domain-weighted kriging",
            "CUTOFFS",
            OUTPUT="Grade by weighted domains",
            OUTPUT_PROBABILITY="Domain probabilities",
        ),
        estimate(
            "hard",
            "hardboundarykriging",
            "Hard-boundary kriging",
            "CUTOFFS",
            OUTPUT="Grade within hard boundaries",
            OUTPUT_DOMAIN="Hard domains",
        ),
        compare("Compare on held-out holes", "CUTOFFS"),
        grade_tonnage("Grade-tonnage of both", Result("weighted"), Result("hard")),
    ]
    changes = {**ESTIMATE_CHANGES, "CUTOFFS": {"optional": False, "description": "Cutoffs between the domains"}}
    return Model("Weighted against hard domains", paragraphs, steps, changes)


def files() -> dict[str, str]:
    """The text of each file, by its name. The name without its ending is the model's id."""
    models = {
        "gradewithrocktypes": grade_with_rock_types(),
        "probabilityofore": probability_of_ore(),
        "resourceestimate": resource_estimate(),
        "sulphidefactorstudy": sulphide_factor_study(),
        "weightedagainsthard": weighted_against_hard(),
    }
    return {f"{name}.model3": file_text(model) for name, model in models.items()}


if __name__ == "__main__":
    from session import ROOT, start_qgis

    start_qgis()
    for name, text in files().items():
        (ROOT / "algorithms" / "workflows" / name).write_text(text, encoding="utf-8")
