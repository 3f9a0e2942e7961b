"""The container of OMF 1 files."""

import tracemalloc
import zipfile

import numpy as np
import pytest

from orekrige.core.runtime.log import OreKrigeError
from orekrige.core.tables.omf_file import is_omf, read_omf_project
from support.omf_files import omf_array, omf_object, write_omf_project


def points(path, vertices, **project):
    geometry = omf_object("PointSetGeometry", origin=[1, 2, 3], vertices=omf_array(vertices, "Vector3Array"))
    return write_omf_project(path, omf_object("PointSetElement", name="pegs", geometry=geometry), **project)


def vertices_of(path, most=10):
    return read_omf_project(path).children("elements")[0].child("geometry").array("vertices", most, 3)


def test_objects_origins_and_arrays_are_read(tmp_path):
    path = points(tmp_path / "no_suffix", [[4.0, 5, 6], [7, 8, 9]], origin=[10, 20, 30])
    project = read_omf_project(path)
    (element,) = project.children("elements")
    assert is_omf(path)
    assert (element.kind, element.name, element.children("data")) == ("PointSetElement", "pegs", [])
    assert (project.origin + element.child("geometry").origin).tolist() == [11, 22, 33]
    assert vertices_of(path).tolist() == [[4, 5, 6], [7, 8, 9]]


def test_an_array_is_not_unpacked_past_the_callers_limit(tmp_path):
    path = points(tmp_path / "long.omf", np.zeros((1_000_000, 3)))
    tracemalloc.start()
    found = vertices_of(path, most=100)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(found), peak < 1_000_000) == (101, True)
    assert len(vertices_of(path, most=1_000_000)) == 1_000_000


def test_other_versions_are_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "two.omf", "w") as archive:
        archive.writestr("index.json.gz", b"")
    with pytest.raises(OreKrigeError, match="version 2 of the Open Mining Format"):
        read_omf_project(tmp_path / "two.omf")
    with pytest.raises(OreKrigeError, match="unknown version 'OMF-v7'"):
        read_omf_project(points(tmp_path / "seven.omf", [[0.0, 0, 0]], version=b"OMF-v7"))


def test_a_cut_or_damaged_file_is_refused_or_gives_the_same_array(tmp_path):
    path = points(tmp_path / "a.omf", [[4.0, 5, 6]])
    whole = path.read_bytes()
    for position in range(len(whole)):
        path.write_bytes(whole[:position])
        with pytest.raises(OreKrigeError, match="again"):
            vertices_of(path)
        path.write_bytes(whole[:position] + b"7" + whole[position + 1 :])
        try:
            found = [
                part.child("geometry").array("vertices", 9, 3) for part in read_omf_project(path).children("elements")
            ]
        except OreKrigeError:
            continue
        assert all(array.tolist() == [[4, 5, 6]] for array in found)
