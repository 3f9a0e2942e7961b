import pytest

from orekrige.core.runtime.log import Log, OreKrigeError
from orekrige.core.tables.foreign_formats import refuse_foreign_format
from orekrige.core.tables.text import read_text_table

BINARY = bytes(range(256)) * 4
SURPAC = b"ore.str,\r\n0, 0.000, 0.000, 0.000, END\r\nOBJECT, 1,\r\nTRISOLATION, 1, closed=yes\r\n1, 1, 2, 3,\r\n"
TABLE = "x,y,cu\n1,2,3\n"


@pytest.mark.parametrize(
    ("name", "content", "named"),
    [
        ("ore.dtm", BINARY, "Surpac wireframe"),
        ("ore.txt", SURPAC, "Surpac wireframe"),
        ("ORE.STR", b"ore,1-Jan-20,,\n0, 0.000, 0.000, 0.000, 0.000, 0.000, 0.000\n", "Surpac or Micromine string"),
        ("model.mdl", BINARY, "Surpac block model"),
        ("model.dm", BINARY, "Datamine"),
        ("model.dmx", BINARY, "Datamine"),
        ("ore.00t", BINARY, "Vulcan triangulation"),
        ("model.csv", b"TBMS2.0\0" + BINARY, "Vulcan block model"),
        ("holes.dhd.isis", BINARY, "Vulcan database"),
        ("ore.tridb", b"SQLite format 3\0", "Micromine"),
        ("assay.dat", b"Assays\r\n2   VARIABLES\r\nHOLE      C 10  0\r\nAU        N  8  2\r\n", "Micromine data file"),
        ("assay.dat", BINARY, "perhaps Micromine"),
        ("ore.msh", b"%%ARANZ-1.0\n\n[index]\n", "Leapfrog mesh"),
        ("ore.msr", BINARY, "MinePlan"),
        ("design.duf", BINARY, "Deswik"),
        ("survey.gdb", b"!CBD" + BINARY, "Geosoft database"),
        ("magnetic.grd", BINARY, "Geosoft or Surfer grid"),
        ("ore.dxf", b"AC1027\0\0\0", "DWG"),
        ("ore.dxf", b"AutoCAD Binary DXF\r\n\x1a\0", "binary DXF"),
        ("model.omf", b"PK\x03\x04" + BINARY, "OMF 2"),
        ("project.geoh5", b"\x89HDF\r\n\x1a\n", "geoh5"),
    ],
)
def test_a_format_that_is_not_read_is_named_with_what_to_export(tmp_path, name, content, named):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(OreKrigeError, match=f"'{name}' is .*{named}.*, which OreKrige does not read.*Export"):
        read_text_table(tmp_path / name, Log())


@pytest.mark.parametrize("ending", [".dat", ".msh", ".mdl", ".grd", ".csv", ""])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_text_is_read_under_an_ending_that_binary_formats_share(tmp_path, ending, encoding):
    path = tmp_path / f"table{ending}"
    path.write_text(TABLE, encoding=encoding)
    assert list(read_text_table(path, Log()).columns) == ["x", "y", "cu"]


def test_omf_1_a_geodatabase_and_a_missing_file_are_left_to_their_readers(tmp_path):
    (tmp_path / "model.omf").write_bytes(b"\x84\x83\x82\x81OMF-v0.9.0" + BINARY)
    (tmp_path / "holes.gdb").mkdir()
    assert [refuse_foreign_format(tmp_path / name) for name in ("model.omf", "holes.gdb", "absent.dm")] == [None] * 3
