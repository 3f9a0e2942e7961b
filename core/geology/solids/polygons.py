"""Faces of any number of corners, cut into triangles."""

from __future__ import annotations

import numpy as np

from ...runtime.cancellation import checkpoint
from .mesh import Mesh


def triangulated(vertices: np.ndarray, indices: np.ndarray, lengths: np.ndarray) -> Mesh:
    """Cut faces into triangles. `indices` lists their vertices, face after face, and `lengths` counts them."""
    if (lengths == 3).all():
        return Mesh(vertices, indices.astype(np.int64, copy=False).reshape(-1, 3))
    starts, triangles = np.cumsum(lengths) - lengths, [np.empty((0, 3), dtype=np.int64)]
    for length in np.unique(lengths[lengths >= 3]).tolist():
        faces = indices[starts[lengths == length, None] + np.arange(length)].astype(np.int64)
        if length > 3:
            corners = vertices[faces] - vertices[faces[:, :1]]
            fan = np.cross(corners[:, 1:-1], corners[:, 2:])
            normals = fan.sum(axis=1)
            # A fan from the first corner serves unless one of its triangles is turned over.
            folds = (np.einsum("ftk,fk->ft", fan, normals) < 0).any(axis=1)
            for face, points, normal in zip(faces[folds], corners[folds], normals[folds]):
                triangles.append(face[_ears(points, normal)])
            faces = faces[~folds]
        triangles.append(faces[:, _fan(length)].reshape(-1, 3))
    return Mesh(vertices, np.concatenate(triangles))


def _fan(length: int) -> np.ndarray:
    return np.array([(0, corner, corner + 1) for corner in range(1, length - 1)])


def _ears(points: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """Cut a concave face into (n - 2, 3) triangles of its corners, by cutting off one empty corner after another."""
    axis = int(np.abs(normal).argmax())
    flat = points[:, (axis + 1) % 3] + 1j * np.sign(normal[axis]) * points[:, (axis + 2) % 3]
    left, triangles, failures = list(range(len(points))), [], 0
    while len(left) > 3 and failures < len(left):
        checkpoint()
        ear = flat[left[:3], None]
        sides = np.roll(ear, -1, axis=0) - ear
        holds_a_corner = ((sides.conj() * (flat[left[3:]] - ear)).imag >= 0).all(axis=0).any()
        if (sides[0, 0].conjugate() * sides[1, 0]).imag > 0 and not holds_a_corner:
            triangles.append(left[:3])
            del left[1]
            failures = 0
        else:
            left.append(left.pop(0))
            failures += 1
    # A face that crosses itself runs out of ears. A fan of the rest still has the right outline.
    return np.array([*triangles, *np.array(left)[_fan(len(left))]])
