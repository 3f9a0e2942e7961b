"""What models from other software need: sizes and units read from names, and a check for overlaps."""

import numpy as np
import pytest

from orekrige.core.block_models.blocks import Blocks, size_columns
from orekrige.core.block_models.overlaps import OverlapCheck
from orekrige.core.tables.headers import unit_in_name


@pytest.mark.parametrize(
    "sizes",
    [
        "dx,dy,dz",
        "XINC,YINC,ZINC",
        "xsiz,ysiz,zsiz",
        "Block_Dim_X (m),Block_Dim_Y (m),Block_Dim_Z (m)",
        "xlength,ylength,zlength",
        "SizeEast,SizeNorth,SizeRL",
        "_EAST,_NORTH,_RL",
        "DX_ft,DY_ft",
    ],
)
def test_size_columns_are_found_in_the_order_of_the_axes(sizes):
    assert size_columns(["EAST", "NORTH", "RL", "Dy_ppm", *sizes.split(",")[::-1], "XC", "length"]) == sizes.split(",")


@pytest.mark.parametrize(("names", "found"), [("Zinc,Dy,x,y", ""), ("_x,_y,cu", ""), ("dx,dy,ZINC", "dx,dy")])
def test_grades_and_coordinates_are_not_sizes(names, found):
    assert ",".join(size_columns(names.split(","))) == found


@pytest.mark.parametrize(
    ("names", "unit"),
    [
        ("Ag_ppm|AUPPM|Cu (ppm)|Zn mg/kg|Mo_ppm_cut|As µg/g", "ppm"),
        ("Au_gpt|Au (g/t)|AuGT|AUGPT|au_g_t|Ag_gt", "g/t"),
        ("Zn_pct|CU%|ZnPct|Fe2O3_percent|Ni_pc|Cu wt%", "%"),
        ("Au_ppb|Pt ug/kg", "ppb"),
        ("Au_opt|Ag oz/t|AUOPT|au_oz_ton", "oz/ton"),
        ("cu|estimate|Mg|MgT|weight|length|opt_pit|cu_gt_1|Au_ppm_over_Cu_pct|Ag_t", None),
    ],
)
def test_the_unit_is_read_from_a_name(names, unit):
    assert {name: unit_in_name(name) for name in names.split("|")} == dict.fromkeys(names.split("|"), unit)


def overlap_in(centres, sizes):
    check, centres = OverlapCheck(), np.asarray(centres, dtype=float)
    sizes = np.broadcast_to(sizes, (len(centres), np.shape(sizes)[-1])).astype(float)
    for rows in np.array_split(np.arange(len(centres)), 2):
        check.add(Blocks(centres[rows], sizes[rows], {}))
    return check.pair()


def sub_blocked(size):
    """Parents, of which every third is split in eight; and the centres of those that were split."""
    parents = (np.indices((6, 6, 3)).reshape(3, -1).T + 0.5) * size
    split = np.arange(len(parents)) % 3 == 0
    children = (parents[split, None] + (np.indices((2, 2, 2)).reshape(3, -1).T - 0.5) * size / 2).reshape(-1, 3)
    sizes = np.r_[np.tile(size, (np.sum(~split), 1)), np.tile(size / 2, (len(children), 1))]
    return np.r_[parents[~split], children], sizes, parents[split]


@pytest.mark.parametrize("degrees", [0, 20, 45, 110])
@pytest.mark.parametrize("size", [(10, 10, 10), (25, 10, 5)])
def test_a_sub_blocked_model_passes_until_a_parent_or_a_copy_is_left_in_it(degrees, size):
    centres, sizes, parents = sub_blocked(np.array(size))
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turn = np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])
    assert overlap_in((centres @ turn).round(1), sizes) is None
    assert overlap_in(np.r_[centres, parents[7:8]] @ turn, np.r_[sizes, [size]]) is not None
    assert overlap_in(np.r_[centres, centres[-5:-4]] @ turn, np.r_[sizes, sizes[-5:-4]]) is not None


def test_corners_that_overlap_are_found_and_seams_above_each_other_are_not():
    np.testing.assert_array_equal(overlap_in([[0, 0, 0], [8, 8, 0], [50, 0, 0]], (10, 10, 10)), [[0, 0, 0], [8, 8, 0]])
    assert overlap_in([[0, 0, 0], [0, 0, -3], [10, 0, np.nan]], (10, 10)) is None
    assert overlap_in([[0, 0, 0], [5, 0, 0]], (10, 10)) is not None
