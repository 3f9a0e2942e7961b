"""A survey's values kriged away from its lines or stations, with how well each place is known."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import pdist

from ..engine.search import Search
from ..estimators.ordinary import SimpleKriging
from ..models.correlograms import CORRELOGRAMS
from ..preparation.declustering import cell_keys
from ..runtime.cancellation import checkpoint
from ..samples import Samples

_NUGGET = 0.02
"""An inversion is smooth. A little nugget keeps two lines that cross from fighting over one place."""
_BOXES_PER_RANGE = {2: 48, 3: 16}
"""With boxes of this size, the 1,024 that a search by sectors looks at reach beyond the range, even within one line."""
_MOST_PAIRED = 1_500


class KrigedField:
    """Simple kriging of 2D or 3D values, which returns to their `mean` far from all of them.

    Cells lie close together in the plane of a line, so the nearest ones would all be of one line. They are therefore
    averaged in boxes, and the search takes a few boxes from each sector.
    """

    def __init__(self, points: np.ndarray, values: np.ndarray) -> None:
        # The first ranges favour the small cells near the surface, and serve only to size the boxes.
        self.box = _ranges(points, values) / _BOXES_PER_RANGE[points.shape[1]]
        boxes = in_boxes(points, self.box, points, values)
        places, values = boxes[:, :-1], boxes[:, -1]
        self.mean, self.ranges = float(values.mean()), _ranges(places, values)
        kriging = SimpleKriging(
            mean=0.0,
            model=f"{_NUGGET} nugget + {1 - _NUGGET} spherical({', '.join(map(str, self.ranges.tolist()))})",
            search=Search(max_per_sector=4 if points.shape[1] == 3 else 6),
            decluster=False,
            allow_negative=True,
        )
        self._kriging = kriging.fit(Samples(places, values - self.mean)) if np.ptp(values) > 1e-9 else None

    def at(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The kriged difference from `mean`, and the share of the variance that kriging explains there."""
        if self._kriging is None:
            return np.zeros(len(points)), np.zeros(len(points))
        found = self._kriging.predict(points)
        return np.nan_to_num(found["estimate"]), np.clip(np.nan_to_num(1 - found["variance"]) / (1 - _NUGGET), 0, 1)


def box_numbers(points: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The box of each point, numbered from 0 with no gaps."""
    # Surveys have round spacings. The shift keeps their points off the faces, where rounding would decide.
    keys = cell_keys(np.floor((points - points.min(axis=0)) / size + 0.4321))
    return np.unique(keys, return_inverse=True)[1].ravel()


def in_boxes(points: np.ndarray, size: np.ndarray, *columns: np.ndarray) -> np.ndarray:
    """The (boxes, columns) means of some columns in each box that holds a point."""
    boxes = box_numbers(points, size)
    sums = [np.bincount(boxes, column) for column in np.column_stack(columns).T]
    return np.column_stack(sums) / np.bincount(boxes)[:, None]


def _ranges(points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The range along each axis, by least squares on a variogram of horizontal and vertical lags.

    No two cells are close together across the lines, so the range along the lines is used for every azimuth. It is at
    most about half the survey's length, because the survey cannot show a longer one. Flat layers, such as weathering,
    get a share of the sill to themselves. Otherwise they would make every body look as wide as the survey.
    """
    checkpoint()
    rows = np.random.default_rng(0).permutation(np.lexsort((*points.T, values)))[:_MOST_PAIRED]
    points, values = points[rows], values[rows]
    across = pdist(points[:, :2])
    down = pdist(points[:, 2:]) if points.shape[1] == 3 else np.zeros(len(across))
    longest = 0.6 * float(np.quantile(np.r_[0, np.hypot(across, down)], 0.99)) or 1.0
    if not np.ptp(values) > 1e-9:
        return np.full(points.shape[1], longest / 2)
    edges = longest / 1.5 ** np.arange(18)[::-1]
    bins = np.searchsorted(edges, across) * (len(edges) + 1) + np.searchsorted(edges, down)
    counts = np.bincount(bins)
    halved_squares = pdist(values[:, None], "sqeuclidean") / 2 / values.var()
    across, down, variogram = (
        np.bincount(bins, column)[counts > 0] / counts[counts > 0] for column in (across, down, halved_squares)
    )
    weights = np.minimum(counts[counts > 0], 100)
    horizontal = np.geomspace(longest / 500, longest, 56)[:, None, None]
    vertical = horizontal * np.geomspace(1, 1 / 16, 17)[:, None]
    bodies, layers = (
        1 - CORRELOGRAMS["spherical"](lags, 1 - _NUGGET)
        for lags in (np.hypot(across / horizontal, down / vertical), down / vertical)
    )
    shares = np.linspace(0, 0.8, 5 if points.shape[1] == 3 else 1)
    misfits = np.min([(bodies + share * (layers - bodies) - variogram) ** 2 @ weights for share in shares], axis=0)
    best = np.unravel_index(np.argmin(misfits.round(6)), misfits.shape)
    return np.array([horizontal[best[0], 0, 0], horizontal[best[0], 0, 0], vertical[best][0]])[: points.shape[1]]
