"""Files of other mining software, and text that QGIS cannot open, given by path."""

import processing
import pytest
from qgis.core import QgsProcessingException

from support.layers import TEMPORARY, point_layer, table_of

FOREIGN = {
    "ore.dtm": (b"ore.str,\n0, 0.000, 0.000, 0.000, END\nOBJECT, 1,\nTRISOLATION, 1,\n", "Surpac wireframe"),
    "ore.str": (b"ore,01-Jan-24,,\n0, 0.0, 0.0, 0.0\n1, 10.0, 20.0, 30.0\n0, 0.0, 0.0, 0.0, END\n", "string file"),
    "holes.dm": (b"HOLES   \0\0\1\2" * 200, "Datamine file"),
    "holes.dat": (b"\0\1\2\3" * 200, "Micromine"),
}


@pytest.fixture
def holes(tmp_path):
    (tmp_path / "collars.txt").write_text("hole,x,y,z\nA,0,0,0\n", encoding="utf-16")
    (tmp_path / "assays.lab").write_text("hole,from,to,cu\nA,0,2,3\n")
    return {"COLLARS": str(tmp_path / "collars.txt"), "INTERVALS": str(tmp_path / "assays.lab")}


@pytest.mark.parametrize("name", FOREIGN)
@pytest.mark.parametrize(
    ("algorithm", "parameter"),
    [
        ("importtable", "INPUT"),
        ("importblockmodel", "INPUT"),
        ("compositedrillholes", "COLLARS"),
        ("compositedrillholes", "LITHOLOGY"),
        ("hardboundarykriging", "INPUT"),
        ("hardboundarykriging", "DOMAIN_SETTINGS"),
        ("hardboundarykriging", "SOLIDS"),
        ("gradetonnage", "INPUT"),
        ("resourceestimate", "INTERVALS"),
    ],
)
def test_the_format_is_named(run, holes, tmp_path, name, algorithm, parameter):
    (tmp_path / name).write_bytes(FOREIGN[name][0])
    samples = point_layer([(0, 0), (1, 1), (2, 0)], cu=[1.0, 2.0, 3.0], rock=["a", "a", "a"])
    given = {"INPUT": samples, "FIELD": "cu", "DOMAIN_FIELD": "rock", "OUTPUT": TEMPORARY, **holes}
    given[parameter] = [str(tmp_path / name)] if algorithm == "gradetonnage" else str(tmp_path / name)
    with pytest.raises(QgsProcessingException, match=f"{FOREIGN[name][1]}.*does not read.*Export"):
        processing.run(f"orekrige:{algorithm}", given)


def test_text_that_qgis_cannot_open_is_read(run, holes):
    composites = processing.run("orekrige:compositedrillholes", {**holes, "OUTPUT": TEMPORARY})["OUTPUT"]
    assert table_of(composites)["cu"].tolist() == [3]
