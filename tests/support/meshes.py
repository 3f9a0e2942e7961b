"""Meshes whose volumes are known, made by trimesh."""

import numpy as np
import trimesh
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection

from orekrige.core.geology.solids.mesh import Mesh

FAR = np.array([450_000.0, 7_400_000.0, 3_000.0])


def as_mesh(shape):
    return Mesh(np.array(shape.vertices), np.array(shape.faces))


def box(low, high, subdivisions=0):
    shape = trimesh.creation.box(bounds=np.array([low, high], dtype=float))
    for _ in range(subdivisions):
        shape = shape.subdivide()
    return as_mesh(shape)


def sphere(centre, radius, subdivisions=3):
    return as_mesh(trimesh.creation.icosphere(subdivisions, radius).apply_translation(centre))


def volume_of(mesh):
    return trimesh.Trimesh(mesh.vertices - mesh.vertices[0], mesh.triangles, process=False).volume


def vein(dip, azimuth, centre=FAR, size=(60, 50, 1)):
    turn = trimesh.transformations.euler_matrix(np.radians(dip), 0, np.radians(azimuth))
    return as_mesh(trimesh.creation.box(size).apply_transform(turn).apply_translation(centre))


def shuffled(mesh, seed=0):
    """The same shape as loose triangles, in any order, with half of them flipped."""
    random = np.random.default_rng(seed)
    mesh = mesh.take(random.permutation(len(mesh))).flipped(random.random(len(mesh)) < 0.5)
    return Mesh.of_corners(mesh.vertices[mesh.triangles])


def common_volume(*convex):
    """Of the intersection of the convex hulls of some sets of points, by Qhull."""
    planes = np.vstack([ConvexHull(points - convex[0][0]).equations for points in convex])
    ball = linprog([0, 0, 0, -1], np.c_[planes[:, :3], np.ones(len(planes))], -planes[:, 3], bounds=(None, None))
    if ball.x[3] < 1e-6:
        return 0.0
    return ConvexHull(HalfspaceIntersection(planes, ball.x[:3]).intersections, qhull_options="Q12").volume


def write_obj(path, meshes):
    """From pairs of a name and a mesh."""
    lines, first = [], 1
    for name, mesh in meshes:
        lines += [f"o {name}", *("v {!r} {!r} {!r}".format(*vertex) for vertex in mesh.vertices.tolist())]
        lines += ["f {} {} {}".format(*face) for face in mesh.triangles + first]
        first += len(mesh.vertices)
    path.write_text("\n".join(lines), encoding="utf-8")
    return str(path)
