"""The words that people use for the hole, the depth, the easting and the other roles of a column."""

from __future__ import annotations

import re

from .headers import HeaderRole, match_header, words_of
from .table import Table

_FEET = "ft|feet|foot"
_LENGTH_UNITS = f"m|km|metres?|meters?|metros?|mts?|us|in|{_FEET}"
_ANGLE_UNITS = "deg|degs|degrees?|dd|dec|decimal|grados|graus"
_GRIDS = (
    "utm|mga|amg|gda|agd|nad|wgs|etrs|itrf|sad|psad|sirgas|nztm|nzmg|bng|osgb|mtm|gk|epsg|zone|zona|grid|local|mine"
    "|regional|national|nat|state|plane|world|map|proj|projected"
)
_SOURCES = (
    "collar|hole|drillhole|drill|dh|bh|sample|samp|site|station|survey|surveyed|surv|orig|original|best|final|actual"
    "|planned|plan|design|measured|calc|calculated|corrected|corr|adjusted|adj|raw|gps|dgps|rtk"
)
_PLACES = "coords?|coordinates?|coordenadas?|loc|location|pos|position|point|pt|mid|centre|center|centroid"
_POSITION = f"{_LENGTH_UNITS}|{_GRIDS}|{_SOURCES}|{_PLACES}"
_HEIGHTS = "ahd|asl|masl|amsl|msl|msnm|navd|ngvd|cgvd|egm|lidar|dem|dtm|srtm|topo|ground|surface"
_ALONG_HOLE = f"{_LENGTH_UNITS}|depth|prof|downhole|down|along|hole|dh|sample|samp|survey|surv|station|measured|reading"
_INTERVAL = f"{_ALONG_HOLE}|interval|int|assay|geol|geology|lith|litho|rock|core|orig|length"
_DIRECTION = f"{_ANGLE_UNITS}|{_GRIDS}|{_SOURCES}|angle|downhole|gyro|reflex|start|initial|from|horizontal"
_MAGNETIC = "mag|magn|magnetic"

_EAST, _NORTH = "easting|east|este|leste|rechtswert", "northing|north|norte|hochwert"
_ELEVATION = "elevation|elevacion|elevacao|altitude|elev|rl|cota"
_AZIMUTH = "azimuth|azimute?|azim|azi|azm|az"
_DIP = "dip|plunge|buzamiento|mergulho|manteo|pendage"
_INCLINATION = "inclination|inclinacion|inclinacao|inclinaison|incl"
_EXCLUDED = (
    # Facts about a measurement, grades, sizes and other places than the collar.
    "err|error|acc|accuracy|precision|sd|std|stdev|var|variance|method|type|units?|flag"
    "|date|time|by|quality|qual|comments?|code|id|no|%|pct|perc|percent|ppm|ppb|gpt|size|dim|inc|len|length|count"
    "|diff|delta|offset|shift|change|dev|deviation|rate|correction|min|max|sec|dms|total|toe|eoh|target|water"
    # The keys of the other roles.
    f"|x|y|z|e|n|{_EAST}|{_NORTH}|{_ELEVATION}|{_AZIMUTH}|{_DIP}|lon|long|longitude|lat|latitude"
    "|from|to|top|bottom|base|start|end|depth"
)


def _axis(meaning: str, letters: str, words: str, others: str, qualifiers: str = _POSITION) -> HeaderRole:
    return HeaderRole(meaning, (f"{letters}|{words}", others), qualifiers, words, f"{_EXCLUDED}|{_MAGNETIC}")


_HOLE_ID = (
    "(hole|bh|dh|ddh|drillhole|borehole|well|sondaje|furo)(id|no|nr|num|number|name|code|ident|ref)"
    "|id(hole|sondaje|furo)"
)
HOLE = HeaderRole(
    "hole id",
    (
        _HOLE_ID,
        "hole|drillhole|borehole|ddh|dh|bh|well|sondaje|sondeo|furo|sondage|taladro|bohrung",
        "(collar|site|loc|location|drill)id",
    ),
    "collar|drill|drilling|company|project|orig|original|assay|survey|lith|unique",
    _HOLE_ID,
    "parent|twin|old|prev|previous|alias",
    numeric=False,
)
X = _axis("easting", "x|xm|e", _EAST, "xc")
Y = _axis("northing", "y|ym|n", _NORTH, "yc")
Z = _axis("elevation", "z|zm", _ELEVATION, "alt|zc|height|reducedlevel", f"{_POSITION}|{_HEIGHTS}")
# Degrees west or south may be written without their sign, so those are not taken unless the user names them.
LONGITUDE = HeaderRole(
    "longitude",
    ("longitude|longitud|long|lon|lng",),
    f"{_ANGLE_UNITS}|{_GRIDS}|{_SOURCES}|{_PLACES}|x|e|east",
    "longitude",
    f"{_EXCLUDED}|w|west",
)
LATITUDE = HeaderRole(
    "latitude",
    ("latitude|latitud|lat",),
    f"{_ANGLE_UNITS}|{_GRIDS}|{_SOURCES}|{_PLACES}|y|n|north",
    "latitude",
    f"{_EXCLUDED}|s|south",
)
FROM = HeaderRole("top of the interval", ("from", "desde|de|von|top|start|begin"), _INTERVAL, excluded=_EXCLUDED)
TO = HeaderRole("bottom of the interval", ("to", "hasta|ate|a|bis|bottom|bot|base|end"), _INTERVAL, excluded=_EXCLUDED)
DEPTH = HeaderRole(
    "station's depth",
    ("at|depth|md", "dist|distance|prof|profundidad|profundidade|profondeur"),
    _ALONG_HOLE,
    "depth",
    f"{_EXCLUDED}|final|vertical|true|tvd",
)
AZIMUTH = HeaderRole(
    "azimuth",
    (_AZIMUTH, "brg|bearing|dipdir|dipdirection"),
    f"{_DIRECTION}|{_MAGNETIC}|true|north|n|tn|gn",
    "azimuth|azimute?|azim|azi|azm|bearing",
    _EXCLUDED,
)
DIP = HeaderRole(
    "dip",
    (_DIP, f"{_INCLINATION}|inc"),
    _DIRECTION,
    f"{_DIP}|{_INCLINATION}",
    f"{_EXCLUDED}|{_MAGNETIC}|dir|direction|vertical",
)
CATEGORY = HeaderRole(
    "rock type",
    (
        "(lith|litho|lithology|litologia|rock|geol|geology)1?(type|code|unit)?1?",
        "domain|unit|formation|zone|code|type",
    ),
    "main|major|primary|logged|interp|interpreted|strat|ore",
    numeric=False,
)
IDENTIFIER = HeaderRole("id", ("id|name",), numeric=False)

PAIRS = ((X, Y), (LONGITUDE, LATITUDE), (FROM, TO), (AZIMUTH, DIP))
"""Roles whose columns are named alike, as `Local_East` and `Local_North` are."""

_ROLES = (HOLE, X, Y, Z, LONGITUDE, LATITUDE, FROM, TO, DEPTH, AZIMUTH, DIP)
_BOOKKEEPING = re.compile(
    r"(sample|samp|lab|batch|job|object|row|ogcf|f)?(id|no|num|number)|sample|batch|job|index|column\d+|field\d+"
    rf"|((sample|int|interval|core)?(length|len|width|thickness)|interval|mid(point)?)({_LENGTH_UNITS})?|year|date"
)


def has_role(header: str, *roles: HeaderRole) -> bool:
    """Whether the name fits one of the roles, with no unknown word in it."""
    matches = (match_header(header, role) for role in roles)
    return any(match is not None and match.understood for match in matches)


def is_usual_header(text: str) -> bool:
    """Whether a text is a usual name for a column. A, E and N alone are not, since they are as likely to be data."""
    return text.strip().lower() not in ("a", "e", "n") and has_role(text, *_ROLES)


def is_bookkeeping(header: str) -> bool:
    """Whether a column of numbers is, by its name, something other than a measurement."""
    letters = "".join(words_of(re.sub(r"[(\[].*", "", header)))
    located = is_usual_header(header) and letters not in ("y", "n")  # yttrium and nitrogen
    return located or has_role(header, CATEGORY) or _BOOKKEEPING.fullmatch(letters) is not None


def is_in_feet(table: Table, column: str) -> bool:
    return _is_labelled(table, column, f"(from|depth)?({_FEET})(from)?")


def length_unit_of(table: Table, column: str) -> str:
    """The unit that a column of lengths is labelled with: m, ft, or an empty text."""
    return "ft" if is_in_feet(table, column) else "m" if _is_labelled(table, column, "m|met(re|er)s?") else ""


def is_magnetic(table: Table, column: str) -> bool:
    return _is_labelled(table, column, f"({_AZIMUTH})?({_MAGNETIC})({_AZIMUTH})?")


def _is_labelled(table: Table, column: str, pattern: str) -> bool:
    """Whether a word of the column's name or unit matches."""
    return any(re.fullmatch(pattern, word) for word in words_of(f"{column} {table.units.get(column, '')}"))
