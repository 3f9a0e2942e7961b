"""The lines along which a plane cuts a mesh."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ...runtime.cancellation import checkpoint


def outlines(vertices: np.ndarray, triangles: np.ndarray) -> list[np.ndarray]:
    """The (n, 2) lines where the vertices' third coordinate is zero. A ring ends exactly where it starts.

    The mesh need not be welded, closed or oriented. A vertex on the plane counts as above it.
    """
    checkpoint()
    is_above = (vertices[:, 2] >= 0)[triangles]
    crossed = is_above.any(axis=1) & ~is_above.all(axis=1)
    starts, is_above = triangles[crossed], is_above[crossed]
    ends, changes = np.roll(starts, -1, axis=1), is_above != np.roll(is_above, -1, axis=1)
    # Worked from the upper end to the lower, the two triangles of a side get exactly the same point on it.
    upper = vertices[np.where(is_above, starts, ends)[changes]]
    lower = vertices[np.where(is_above, ends, starts)[changes]]
    points = upper[:, :2] + (lower - upper)[:, :2] * (upper[:, 2:] / (upper - lower)[:, 2:])
    places, numbers = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    return [np.c_[places[chain].real, places[chain].imag] for chain in _chains(numbers.reshape(-1, 2))]


def is_ring(line: np.ndarray) -> bool:
    return bool((line[0] == line[-1]).all())


def _chains(links: np.ndarray) -> list[list[int]]:
    neighbours: dict[int, list[int]] = defaultdict(list)
    for first, second in links[links[:, 0] != links[:, 1]].tolist():
        neighbours[first].append(second)
        neighbours[second].append(first)
    chains = []
    # Open lines come first, each from one of its ends. All that is left then is rings.
    for start in sorted(neighbours, key=lambda point: len(neighbours[point]) % 2 == 0):
        while neighbours[start]:
            chain = [start]
            while neighbours[chain[-1]]:
                chain.append(neighbours[chain[-1]].pop())
                neighbours[chain[-1]].remove(chain[-2])
            chains.append(chain)
    return chains
