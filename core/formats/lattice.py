"""The rotation, the block size and the grid that a list of block centres implies."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arithmetic import significant, turned
from ..block_models.blocks import Blocks
from ..block_models.grid import Grid, grid_at
from ..runtime.cancellation import checkpoint
from ..runtime.log import Log, OreKrigeError
from .tensor_meshes import core_width, covering_cells, widths_around

_OFF_LATTICE = 0.05
"""How far rounded coordinates may be from their places, in blocks."""
_ROUNDING = 0.01
"""How far rounded faces of sub-blocks may be from their places, in blocks. They may truly be close together."""
_MOST_PLACES = 50_000
_FEWEST_TOUCHING, _MOST_ISOLATED = 0.25, 0.01
_FULL_MESH = 0.9
"""The share of cells that must have a neighbour along every axis, for uneven widths to be believed."""
SAME_VOLUME = 0.02
"""The share within which rounded sizes and volumes agree."""


class Layout(NamedTuple):
    """What a file or the user says of the blocks. Each field is None if it is not known."""

    rotation: float | None = None
    origin: np.ndarray | None = None
    """The lowest corner of the model, on the map."""
    parent: np.ndarray | None = None
    """The edges of a parent block."""
    volumes: np.ndarray | None = None


def fit_lattice(centres: np.ndarray, sizes: np.ndarray | None, layout: Layout, log: Log) -> tuple[Blocks, Grid, float]:
    """The blocks without columns, the grid of their parent blocks, and how far rounding may have moved a face.

    Sizes and a rotation that are None are worked out. Blocks of one size are moved onto their exact places.
    """
    angles = _likely_rotations(centres, sizes) if layout.rotation is None else [layout.rotation]
    parent, pivot = layout.parent, (float(centres[0, 0]), float(centres[0, 1]))
    if sizes is None:
        angle, sizes, parent = _guess_sizes(centres, angles, layout, log)
    else:
        is_trusted = _are_several(sizes) and layout.rotation is not None
        for angle in angles:
            if is_trusted or lines_up(centres, sizes, angle):
                break
        else:
            raise OreKrigeError(_not_a_grid(sizes, layout.rotation))
    checkpoint()
    places, largest, is_sub_blocked = turned(centres, -angle, pivot), sizes.max(axis=0), _are_several(sizes)
    origin = None if layout.origin is None else turned(layout.origin, -angle, pivot)
    face = _parent_faces(places, sizes, parent, origin, log)
    # Without a stated origin, only a block of the parent's size shows where the faces are.
    if face is None:
        if parent is None or not np.isclose(sizes, parent, rtol=1e-4).any(axis=0).all():
            parent = largest
        face = _faces_of_size(places, sizes, parent)
    elif parent is None:
        parent = largest
    if not is_sub_blocked:
        phase = _faces_of_size(places, sizes, largest) + largest / 2
        exact = phase + np.round((places - phase) / largest) * largest
        if (moved := np.abs(exact - places).max()) > 1e-4 * largest.min():
            log.info(f"Rounded coordinates were moved onto the grid, by at most {moved:.2g}.")
        places, sizes = exact, np.broadcast_to(largest, places.shape)
    checkpoint()
    low, high = (places - sizes / 2).min(axis=0), (places + sizes / 2).max(axis=0)
    corner, counts = covering_cells(low, high, face, parent, _ROUNDING)
    grid = grid_at(turned(corner, angle, pivot).round(7), parent, counts, angle)
    rounding = _ROUNDING * float(parent.min()) if is_sub_blocked or origin is not None else 0.0
    return Blocks(turned(places, angle, pivot), sizes, {}, angle), grid, rounding


def _are_several(sizes: np.ndarray) -> bool:
    return not np.allclose(sizes.min(axis=0), sizes.max(axis=0), rtol=1e-4)


def _faces_of_size(places: np.ndarray, sizes: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The position of a face, on each axis, of the blocks that have this size along it."""
    axes = zip(places.T, sizes.T, size)
    return np.array([_phase(at[np.isclose(edges, step, rtol=1e-4)], step) - step / 2 for at, edges, step in axes])


def _parent_faces(
    places: np.ndarray, sizes: np.ndarray, parent: np.ndarray | None, origin: np.ndarray | None, log: Log
) -> np.ndarray | None:
    """The stated origin, if every block lies in one of the parent blocks that start there."""
    if origin is None:
        return None
    is_before = is_across = False
    for at, edges, start, step in zip(places.T, sizes.T, origin, sizes.max(axis=0) if parent is None else parent):
        low = (at - edges / 2 - start) / step + _OFF_LATTICE
        is_before |= bool(low.min() < 0)
        is_across |= bool((low % 1 + edges / step > 1 + 2 * _OFF_LATTICE).any())
    # The largest sub-block need not be a whole parent, so it may lie across the faces of a grid of its own size.
    if is_before or (is_across and (parent is not None or not _are_several(sizes))):
        log.warn(
            "The blocks do not fit the origin and the block size that the file states, so those are not used. The "
            "coordinates are taken as the centres of the blocks. If they are corners, export the centres instead."
        )
    return None if is_before or is_across else origin


def _guess_sizes(
    centres: np.ndarray, angles: list[float], layout: Layout, log: Log
) -> tuple[float, np.ndarray, np.ndarray | None]:
    """The rotation and the sizes that the centres imply, and the cells for a grid if the widths are uneven.

    Where the file gives the volumes of the blocks, a guess must agree with them.
    """
    volumes, refuted = layout.volumes, None
    for guess in (_even_sizes, _uneven_sizes, _sizes_of_volumes):
        for angle in angles:
            checkpoint()
            notes = Log()
            sizes = guess(turned(centres, -angle, (centres[0, 0], centres[0, 1])), volumes, notes)
            if sizes is None:
                continue
            # A volume may count only a part of a block, but the fullest blocks of a size must then be whole.
            fills = np.ones(1) if volumes is None else volumes / sizes.prod(axis=1)
            if np.nanmax(np.abs((np.nanmax(fills) if guess is _even_sizes else fills) - 1)) < SAME_VOLUME:
                log.extend(notes)
                return angle, sizes, _core_cell(centres, sizes, angle) if guess is _uneven_sizes else layout.parent
            refuted = sizes if refuted is None else refuted
    if refuted is None or volumes is None:
        raise OreKrigeError(_not_a_grid(None, layout.rotation))
    raise OreKrigeError(
        "The file gives no block sizes. The spacing of its centres implies a volume of "
        f"{refuted.prod(axis=1).sum():,.0f}, but its volumes add up to {np.nansum(volumes):,.0f}. If it is "
        "sub-blocked, export it with the size of each block. If all blocks have one size, give it in `block_size`."
    )


def _core_cell(centres: np.ndarray, sizes: np.ndarray, angle: float) -> np.ndarray:
    places = turned(centres, -angle, (centres[0, 0], centres[0, 1]))
    firsts = [np.unique(numbers, return_index=True)[1] for _, numbers in _lines_of(places)]
    return np.array([core_width(edges[rows]) for edges, rows in zip(sizes.T, firsts)])


def _not_a_grid(sizes: np.ndarray | None, rotation: float | None) -> str:
    if sizes is not None and _are_several(sizes):
        return "The sub-blocks do not show which way the grid lies. Set `rotation`, to 0 if the model is not rotated."
    turn = "" if rotation is None else f" with a rotation of {rotation:g}"
    if sizes is None:
        return (
            f"The centres do not form a grid of one block size{turn}. Give `block_size`, and check `rotation`. A "
            "sub-blocked model needs columns with the size of each block, such as dx, dy and dz."
        )
    return (
        f"The centres do not lie on one grid of {' × '.join(f'{edge:g}' for edge in sizes[0])} blocks{turn}. Check the "
        "size and `rotation`. A model that dips or plunges, or that was reprojected, cannot be read: export it with "
        "level benches and in its own coordinates."
    )


def _commonest(values: np.ndarray) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[np.argmax(counts)])


def _phase(positions: np.ndarray, step: float) -> float:
    """The place near the first position from which, on average, all the others are whole steps."""
    offsets = (positions - positions[0]) / step
    return float(positions[0] + step * np.mean(offsets - offsets.round()))


def _misfit(positions: np.ndarray, step: float) -> np.ndarray:
    offsets = (positions - _phase(positions, step)) / step
    return np.abs(offsets - offsets.round())


def lines_up(centres: np.ndarray, sizes: np.ndarray | None, rotation: float) -> bool:
    """Whether the blocks lie on a grid with this rotation.

    Of sub-blocks only the commonest size in plan must, since merged ones may lie anywhere in their parent.
    """
    checkpoint()
    places = turned(centres, -rotation, (centres[0, 0], centres[0, 1]))
    if sizes is None:
        return _even_sizes(places, None, Log()) is not None
    is_sub_blocked = _are_several(sizes)
    for positions, edges in list(zip(places.T, sizes.T))[: 2 if is_sub_blocked else 3]:
        step = _commonest(edges) if is_sub_blocked else edges[0]
        if _misfit(positions[edges == step] if is_sub_blocked else positions, step).max() > _OFF_LATTICE:
            return False
    return True


def _likely_rotations(centres: np.ndarray, sizes: np.ndarray | None) -> list[float]:
    """The rotations to try: zero, and then the two that turn an axis along the rows of blocks."""
    plan = centres[:, 0] + 1j * centres[:, 1]
    if sizes is not None:
        shapes = sizes[:, 0] + np.pi * sizes[:, 1]
        plan = plan[shapes == _commonest(shapes)]
    plan = np.unique(plan)
    if len(plan) < 2:
        return [0.0]
    plan, rows = plan - plan[0], np.arange(0, len(plan), len(plan) // _MOST_PLACES + 1)
    tree = cKDTree(np.c_[plan.real, plan.imag], balanced_tree=False)
    lags = plan[tree.query(tree.data[rows], min(5, len(plan)))[1][:, 1:]] - plan[rows, None]
    # Four times the angle is the same for all four directions along the axes.
    directions, lengths = np.exp(4j * np.angle(lags)), np.abs(lags)
    shortest = directions[lengths < 1.1 * lengths.min()].sum()
    azimuth = -np.angle(directions[np.abs(np.angle(directions / (shortest or 1))) < 0.4].sum()) / 4
    azimuth = _refined(plan, float(azimuth))
    return [0.0, azimuth, round(azimuth - 90 if azimuth > 0 else azimuth + 90, 9)]


def _refined(plan: np.ndarray, azimuth: float) -> float:
    """Refine an azimuth in radians to the roundest degrees that fit all the blocks as well as the best angle does."""
    points = np.c_[plan.real, plan.imag]
    places = turned(points, -np.degrees(azimuth))
    steps = _steps(places)
    if not steps.all():
        return float(np.degrees(azimuth))
    # The drift across each row of blocks, against the distance along it, is the angle that is still to be turned.
    lines = np.round(places / steps)
    fit = np.linalg.lstsq(np.c_[lines, np.ones(len(lines))], points, rcond=None)[0]
    direction = complex(*fit[0]) * np.ptp(lines[:, 0]) - 1j * complex(*fit[1]) * np.ptp(lines[:, 1])
    best = float(np.degrees(-np.angle(direction)))

    def misfit(degrees: float) -> float:
        return float(np.ptp(turned(points, -degrees) - lines * np.hypot(*fit[:2].T), axis=0).max())

    allowed = 1.2 * misfit(best) + 1e-6 * steps.min()
    return next((round(best, digits) for digits in range(9) if misfit(round(best, digits)) <= allowed), best) + 0.0


def _lines_of(places: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The rising positions of the lines of centres along each axis, and the line of each block."""
    plan = np.unique(places[:, 0] + 1j * places[:, 1])
    tree = cKDTree(np.c_[plan.real, plan.imag], balanced_tree=False)
    nearest = np.median(tree.query(tree.data[:: len(plan) // _MOST_PLACES + 1], 2)[0][:, 1])
    found = []
    for positions, noise in zip(places.T, [2 * _OFF_LATTICE * nearest] * 2 + [1e-6]):
        checkpoint()
        values = np.unique(positions)
        line_of = np.r_[0, np.cumsum(np.diff(values) > noise)]
        lines = values[0] + np.bincount(line_of, values - values[0]) / np.bincount(line_of)
        found.append((lines, line_of[np.searchsorted(values, positions)]))
    return found


def _steps(places: np.ndarray) -> np.ndarray:
    """The spacing of the lines of centres along each axis; 0 where there is only one line."""
    steps = np.zeros(places.shape[1])
    for axis, (lines, line_of) in enumerate(_lines_of(places)):
        if len(gaps := np.diff(lines)):
            numbers = np.r_[0, np.cumsum(np.round(gaps / gaps[gaps < 1.3 * gaps.min()].mean()))]
            step = np.polyfit(numbers, lines - lines[0], 1)[0]
            allowed = 2 * np.ptp(places[:, axis] - numbers[line_of] * step) + 1e-6 * step
            rounded = (significant(step, digits) for digits in range(1, 12))
            steps[axis] = next((size for size in rounded if abs(size - step) * numbers[-1] <= allowed), step)
    return steps


def _even_sizes(places: np.ndarray, volumes: np.ndarray | None, log: Log) -> np.ndarray | None:
    """One size for all blocks, or None. Any points lie on a fine enough grid, so the blocks must also touch."""
    steps = _steps(places)
    if not steps.all() or np.prod(np.ptp(places, axis=0) / steps + 3) > 1e18:
        return None
    if any(_misfit(positions, step).max() > _OFF_LATTICE for positions, step in zip(places.T, steps)):
        return None
    cells = np.round((places - places.min(axis=0)) / steps).astype(np.int64)
    touching = _touching(cells)
    if touching.mean(axis=1).min() < _FEWEST_TOUCHING:
        return None
    size = ", ".join(f"{step:.10g}" for step in steps)
    log.info(f"The file gives no block size, so it is taken from the spacing of the centres: `block_size`={size}.")
    cure = "If the model is sub-blocked, the volumes are wrong: export it again with the size of each block."
    isolated = np.count_nonzero(~touching.any(axis=0))
    if volumes is None and isolated > _MOST_ISOLATED * len(places):
        log.warn(f"At a size of {size}, {isolated:,} of the {len(places):,} blocks touch no other. {cure}")
    elif volumes is None and (gapped := [axis for axis, along in zip("XYZ", cells.T) if _could_be_wider(along)]):
        log.warn(f"At a size of {size}, there are gaps through the whole model along {gapped[0]}. {cure}")
    elif volumes is None and (parents := max(map(_count_likely_parents, cells.T, touching))):
        log.warn(f"At a size of {size}, about {parents:,} blocks stand alone, as whole parent blocks would. {cure}")
    return np.broadcast_to(steps, places.shape)


def _could_be_wider(cells: np.ndarray) -> bool:
    """Whether there are empty lines along an axis that wider blocks could fill exactly."""
    lines = np.unique(cells).astype(float)
    return bool(len(lines) <= lines[-1]) and widths_around(lines) is not None


def _count_likely_parents(cells: np.ndarray, touching: np.ndarray) -> int:
    """How many blocks with no neighbour along an axis lie at the middles of parents that are 3, 5, 7 or 9 cells long.

    Such a parent has the centre of its middle sub-block, so the spacing alone cannot tell the two apart.
    """
    alone = np.unique(cells[~touching])
    for length in (3, 5, 7, 9):
        if len(np.unique(alone % length)) == 1:
            others_fill_parents = not np.ptp(np.bincount(cells[touching] % length, minlength=length))
            if others_fill_parents or len(alone) > 3:
                return int(np.count_nonzero(~touching))
    return 0


def _uneven_sizes(places: np.ndarray, volumes: np.ndarray | None, log: Log) -> np.ndarray | None:
    """The sizes of cells that change in width from line to line and fill a mesh, or None."""
    lines = _lines_of(places)
    counts = [len(positions) for positions, _ in lines]
    if min(counts) < 2 or np.prod(counts, dtype=float) * _FEWEST_TOUCHING > len(places):
        return None
    sizes, uneven = np.empty(places.shape), []
    for axis, ((positions, line_of), step) in enumerate(zip(lines, _steps(places))):
        is_even = np.abs(np.diff(positions) / step - 1).max() < _OFF_LATTICE
        widths = np.full(len(positions), step) if is_even else widths_around(positions)
        if widths is None:
            return None
        sizes[:, axis] = widths[line_of]
        uneven += [] if is_even else [f"{'XYZ'[axis]}: {', '.join(f'{width:.6g}' for width in widths[:100])}"]
    if not uneven or _touching(np.column_stack([line_of for _, line_of in lines])).all(axis=0).mean() < _FULL_MESH:
        return None
    (log.warn if volumes is None else log.info)(
        "The file gives no block sizes and its centres are unevenly spaced, so each block is taken to touch the next. "
        f"From the lowest, the widths are then {'; '.join(uneven)}."
    )
    return sizes


def _sizes_of_volumes(places: np.ndarray, volumes: np.ndarray | None, log: Log) -> np.ndarray | None:
    """The sizes of blocks that are alike in plan and stand on one another, each as high as its volume needs."""
    plan = None if volumes is None else _even_sizes(places[:, :2], volumes, Log())
    if volumes is None or plan is None or not (volumes > 0).all():
        return None
    heights = volumes / plan[0].prod()
    stacks = np.round((places[:, :2] - places[0, :2]) / plan[0])
    order = np.lexsort((places[:, 2], *stacks.T))
    gaps = np.diff(places[order, 2]) - (heights[order][1:] + heights[order][:-1]) / 2
    gaps = gaps[~np.diff(stacks[order], axis=0).any(axis=1)] / heights.max()
    if len(gaps) and (gaps.min() < -_ROUNDING or np.median(gaps) > _ROUNDING):
        return None
    log.info(
        f"The file gives no block sizes. The centres are {plan[0, 0]:.10g} × {plan[0, 1]:.10g} apart in plan, and the "
        "height of each block is taken from its volume."
    )
    return np.c_[plan, heights]


def _touching(cells: np.ndarray) -> np.ndarray:
    """Whether each block has a neighbour along each axis, as (axes, blocks), from (blocks, axes) indices."""
    strides = np.r_[1, np.cumprod(cells.max(axis=0) + 3)[:-1]]
    keys = (cells + 1) @ strides
    held = np.sort(keys)

    def is_held(others: np.ndarray) -> np.ndarray:
        checkpoint()
        return np.asarray(held[np.searchsorted(held, others).clip(max=len(held) - 1)] == others)

    return np.array([is_held(keys + stride) | is_held(keys - stride) for stride in strides])
