"""A made-up deposit of rich pipes in poor rock, which was drilled mostly in the pipes."""

import numpy as np

from orekrige.core import Samples

from .deposits import Field

MODEL = "0.1 nugget + 0.2 spherical(60) + 0.3 spherical(250)"


def rich_pipes(seed, holes=90, composites=20):
    """The samples, and a function that gives the true grade. One pipe is far richer than the other two."""
    random = np.random.default_rng(seed)
    centres = np.array([(250, 300), (700, 350), (500, 750)]) + random.normal(0, 30, (3, 2))
    veining = Field(random, 150)

    def grade(points):
        distances = np.linalg.norm(points[:, None, :2] - centres, axis=2)
        pipes = np.exp(-((distances / (30, 60, 60)) ** 4)) @ (4, 0.7, 0.5)
        return (0.08 + pipes) * np.exp(0.5 * veining(points))

    near = centres[random.choice(3, 2 * holes // 3, p=(0.2, 0.4, 0.4))] + random.normal(0, 35, (2 * holes // 3, 2))
    collars = np.r_[near, random.uniform(0, 1000, (holes - len(near), 2))]
    points = np.c_[np.repeat(collars, composites, axis=0), np.tile(-6.0 * np.arange(composites), holes)]
    values = grade(points) * random.lognormal(-0.045, 0.3, len(points))
    return Samples(points, values, holes=np.repeat(np.arange(holes), composites), name="cu"), grade
