"""Finding the geometric anisotropy by maximum likelihood, and keeping it only where the data support it.

Geometric anisotropy replaces the length of a lag h by r = sqrt(h' M h). The metric M is a symmetric positive definite
matrix: its eigenvectors are the axes, and the ranges are proportional to 1 / sqrt(eigenvalue). It is written as

    M = expm(sum of t[k] B[k]),

where the B[k] are fixed symmetric matrices of zero trace. Any shape parameters t give a valid ellipsoid of unit volume,
t = 0 is a sphere, and there are no angles in which the optimiser could get stuck.

The shape is fitted together with a flexible correlogram, which is then thrown away:

    correlation = c1 exp(-(r / a1)²) + c2 exp(-r / a2) + c3 exp(-r / a3), with a nugget of 1 - c1 - c2 - c3.

With fewer structures, a short one that is seen only along the holes would be mistaken for anisotropy. An ellipsoid
must pass a likelihood-ratio test (see `likelihood`), and its ratio of ranges is then shrunk by its uncertainty.

Thin lenses or beds give the fit a second place to start. A lens that is thinner than the gap between holes cannot be
found by starting from a sphere. No sphere that suits the holes reaches from one hole to the next, so the likelihood is
flat there. Instead, planes of every attitude are tried. In the plane of the lenses, samples of neighbouring holes are
far more alike than they are in other directions.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, expm_frechet
from scipy.optimize import minimize
from scipy.special import chdtri, softmax

from ..models.ellipsoid import SPHERE, Ellipsoid
from ..preparation.declustering import cell_keys, sparse_spacing
from ..preparation.ordering import shuffled
from ..runtime.cancellation import checkpoint
from ..runtime.groups import tree_of
from .lags import even_directions
from .likelihood import FEWEST_SAMPLES, LikelihoodTerms, VecchiaLikelihood, maximin_order

_SIGNIFICANCE = 0.002
_SIGNIFICANCE_ACROSS_REGIONS = 0.02
"""The risk for the discounted statistic of a free 3D orientation, which is itself noisy. Few deposits are isotropic."""
_FREE_ORIENTATION_INFLATION = 1.4
"""The excess of a free 3D orientation's statistic: 7 in simulated isotropic drilling, where chi-squared gives 5."""
_PRIOR_DEVIATION = {2: 0.5, 3: 1.0}
"""The prior deviation of the log of the ratio of ranges, in 2D and 3D. Layers and lenses give more than maps do."""
_LEAST_RATIO = 1.3
_MOST_RATIO = 30.0
_LAYER_RATIO = 10.0
"""A second ratio of ranges from which the fit starts, where the samples look layered."""
_COMPOSITES_PER_GAP = 15
"""The cells for compositing are this many times smaller than the gap between holes."""

# The parameters are the logarithms of four shares of the sill and of three ranges, and then the shape.
_SILLS, _RANGES, _SHAPE = slice(0, 4), slice(4, 7), slice(7, None)
_START = np.r_[np.log([0.2, 0.1, 0.35, 0.35]), np.log([1.0, 0.7, 4.0])]
_PLANES = 1_000
"""The number of planes tried. Their normals are about 4.5 degrees apart."""
_ANCHORS, _PAIRS_PER_ANCHOR, _MOST_SAMPLES = 400, 30, 50_000
_SHORTEST_LAG, _LONGEST_LAG, _HALF_THICKNESS = 0.3, 1.3, 0.05
"""These three distances are multiples of the gap between holes."""
_FEWEST_PAIRS = 100
_CLEAR_CONTRAST = 0.7
"""The largest ratio of the variogram within the plane to that in all directions that shows layers."""


class _Fit(NamedTuple):
    parameters: np.ndarray
    metric: np.ndarray
    terms: LikelihoodTerms


def find_anisotropy(coordinates: np.ndarray, values: np.ndarray) -> Ellipsoid:
    """The shape of the anisotropy, with a major range of one; or a sphere.

    `coordinates` is (samples, dimensions) and `values` is (samples, variables). In 3D a different vertical range alone
    (one parameter) is tried before a free orientation (five). Each must pass a test against the sphere.
    """
    if len(coordinates) < FEWEST_SAMPLES:
        return SPHERE
    places, composites = _composited(coordinates, values)
    likelihood = VecchiaLikelihood(places, composites)
    dimensions = likelihood.lags.shape[-1]
    lag_products, basis = _lag_products(likelihood), _shape_basis(dimensions)

    sphere = best = latest = _maximise_likelihood(likelihood, lag_products, basis[:0], _START)
    for count in (1, 5) if dimensions == 3 else (2,):
        start = np.r_[latest.parameters, np.zeros(len(_START) + count - len(latest.parameters))]
        latest = _maximise_likelihood(likelihood, lag_products, basis[:count], start)
        if count == 5 and (normal := layering_normal(places, composites)) is not None:
            flattened = np.tensordot(basis, 2 * np.log(_LAYER_RATIO) * np.outer(normal, normal), 2)
            rival = _maximise_likelihood(likelihood, lag_products, basis, np.r_[_START, flattened])
            latest = min(latest, rival, key=lambda fit: fit.terms.losses.sum())
        inflation = _FREE_ORIENTATION_INFLATION if count == 5 else 1.0
        statistic = likelihood.ratio_statistic(latest.terms, sphere.terms, inflation)
        plain = 2 * (sphere.terms.losses.sum() - latest.terms.losses.sum()) / inflation
        risk = _SIGNIFICANCE_ACROSS_REGIONS if count == 5 else _SIGNIFICANCE
        is_significant = plain > chdtri(count, _SIGNIFICANCE) and statistic > chdtri(count, risk)
        if is_significant and (best is sphere or _is_better(likelihood, latest, best)):
            best = latest
    if best is sphere:
        return SPHERE

    eigenvalues, axes = np.linalg.eigh(best.metric)
    log_ratios = np.log(eigenvalues / eigenvalues[0]) / 2
    log_ratios *= _shrinkage(log_ratios[-1], likelihood.ratio_statistic(best.terms, sphere.terms), dimensions)
    ratios = np.minimum(np.exp(log_ratios), _MOST_RATIO)
    if ratios[-1] < _LEAST_RATIO:
        return SPHERE
    metric = (axes * ratios**2) @ axes.T
    if len(best.parameters) == len(_START) + 1:
        return Ellipsoid([1.0, 1.0, np.sqrt(metric[0, 0] / metric[2, 2])])
    return Ellipsoid.from_metric(metric)


def likeliest_ranges(coordinates: np.ndarray, values: np.ndarray, axes: np.ndarray) -> np.ndarray | None:
    """The relative ranges along `axes`, which are rows. None if they do not pass the test against a sphere."""
    if len(coordinates) < FEWEST_SAMPLES:
        return None
    # Composited before they are turned, or a small turn would move samples between cells and change the result.
    places, composites = _composited(coordinates, values)
    likelihood, dimensions = VecchiaLikelihood(places @ axes.T, composites), len(axes)
    lag_products, stretches = _lag_products(likelihood), _shape_basis(dimensions)[: dimensions - 1]
    sphere = _maximise_likelihood(likelihood, lag_products, stretches[:0], _START)
    # As in the free fit, a thin layer can be missed when starting from a sphere.
    flattened = 2 * np.log(_LAYER_RATIO) * stretches[:, -1, -1]
    starts = (np.r_[sphere.parameters, np.zeros(len(stretches))], np.r_[_START, flattened])
    fits = [_maximise_likelihood(likelihood, lag_products, stretches, start) for start in starts]
    best = min(fits, key=lambda fit: fit.terms.losses.sum())
    log_ratios = np.log(np.diag(best.metric) / np.diag(best.metric).min()) / 2
    # The plain gain is tested, since the axes are given. The discounted one still shrinks the ratios.
    if not 2 * (sphere.terms.losses.sum() - best.terms.losses.sum()) > chdtri(len(stretches), _SIGNIFICANCE):
        return None
    statistic = likelihood.ratio_statistic(best.terms, sphere.terms)
    ratios = np.minimum(np.exp(log_ratios * _shrinkage(log_ratios.max(), statistic, dimensions)), _MOST_RATIO)
    return np.asarray(1 / ratios)


def _lag_products(likelihood: VecchiaLikelihood) -> np.ndarray:
    """The (dimensions², lags) products h h' of each lag, with the median lag as the unit of length."""
    dimensions = likelihood.lags.shape[-1]
    lags = likelihood.lags.reshape(-1, dimensions).T.copy()
    lags /= np.median(np.linalg.norm(lags, axis=0))
    return (lags[:, None] * lags).reshape(dimensions**2, -1)


def _is_better(likelihood: VecchiaLikelihood, richer: _Fit, simpler: _Fit) -> bool:
    """Whether the richer of two ellipsoids that both beat the sphere, such as a steep and a flat one, is better.

    Neither is the safe choice. So the plain gain must be significant, but the discounted one need only exceed its mean.
    """
    extra_parameters = len(richer.parameters) - len(simpler.parameters)
    plain = 2 * (simpler.terms.losses.sum() - richer.terms.losses.sum())
    discounted = likelihood.ratio_statistic(richer.terms, simpler.terms)
    return bool(plain > chdtri(extra_parameters, _SIGNIFICANCE) and discounted > extra_parameters)


def _shrinkage(log_ratio: float, statistic: float, dimensions: int) -> float:
    """The share of an estimated log ratio to keep, by its posterior mean under a normal prior around a sphere.

    The likelihood-ratio `statistic` is about (estimate / standard error)², which gives the standard error. A ratio of 7
    that barely passes the test is very uncertain, and kriging with too high a ratio is worse than with none.
    """
    prior_variance = _PRIOR_DEVIATION[dimensions] ** 2
    return prior_variance * statistic / (prior_variance * statistic + log_ratio**2)


def _composited(coordinates: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Samples much closer together than the holes or lines are, averaged in cells and put in maximin order.

    Anisotropy shows between holes, where the scatter of single samples would drown it.
    """
    cell = sparse_spacing(coordinates) / _COMPOSITES_PER_GAP
    # The odd offset keeps samples at round coordinates off the edges of the cells.
    cells = np.floor((coordinates - coordinates.min(axis=0)) / (cell or 1.0) + 0.4142)
    _, cell_of, counts = np.unique(cell_keys(cells), return_inverse=True, return_counts=True)
    means = np.column_stack([np.bincount(cell_of, column) / counts for column in np.c_[coordinates, values].T])
    checkpoint()
    # A cell of which a hole crosses only a corner has few samples, so its mean is noisier than the rest.
    means = means[counts >= np.median(counts) / 2]
    places, averaged = np.split(means, [coordinates.shape[1]], axis=1)
    if len(means) < FEWEST_SAMPLES or not np.ptp(averaged, axis=0).all():
        places, averaged = coordinates, values
    order = shuffled(places)
    order = order[maximin_order(places[order])]
    return places[order], averaged[order]


def _shape_basis(dimensions: int) -> np.ndarray:
    """The orthonormal matrices B (2 or 5, dimensions, dimensions). In 3D the first changes only the vertical range."""
    unit = np.eye(dimensions)
    stretches = [np.diag([1.0, -1.0])] if dimensions == 2 else [np.diag([1.0, 1.0, -2.0]), np.diag([1.0, -1.0, 0.0])]
    shears = [np.outer(unit[i], unit[j]) + np.outer(unit[j], unit[i]) for i in range(dimensions) for j in range(i)]
    return np.array([matrix / np.linalg.norm(matrix) for matrix in stretches + shears])


def _maximise_likelihood(
    likelihood: VecchiaLikelihood, lag_products: np.ndarray, basis: np.ndarray, start: np.ndarray
) -> _Fit:
    """Fit the correlogram and one shape parameter for each matrix of `basis`, with exact gradients.

    `lag_products` (dimensions², lags) holds h h' of each lag, so that r² is one matrix product with the flattened M.
    """
    fits: dict[float, _Fit] = {}
    count = likelihood.lags.shape[1]

    def loss_and_gradient(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        shares, rates, shape = softmax(parameters[_SILLS]), np.exp(-parameters[_RANGES]), parameters[_SHAPE]
        logarithm = np.tensordot(shape, basis, 1)
        metric = expm(logarithm)
        squared = metric.ravel() @ lag_products
        exponents = np.outer(-rates, np.sqrt(squared))
        exponents[0] *= -exponents[0]
        structures = np.exp(exponents)
        terms = likelihood.evaluate((shares[1:] @ structures).reshape(-1, count))

        # Each `by_x` is the derivative of the loss by x. A structure exp(u), with u = -(r / a)^p, changes by
        # -p u exp(u) with log a, and by the opposite with log r.
        by_correlation = terms.gradient.ravel()
        by_share = np.r_[0.0, structures @ by_correlation]
        structures *= exponents
        factors = -shares[1:] * [2, 1, 1]
        by_range = factors * (structures @ by_correlation)
        by_metric = -0.5 * (lag_products @ (by_correlation * (factors @ structures) / squared))
        by_shape = np.tensordot(basis, expm_frechet(logarithm, by_metric.reshape(metric.shape), compute_expm=False), 2)
        # A weak prior keeps what the data cannot see, such as the direction across a single section, near a sphere.
        loss = terms.losses.sum() + shape @ shape / 8
        fits[loss] = _Fit(parameters.copy(), metric, terms._replace(gradient=np.empty(0)))
        return loss, np.r_[shares * (by_share - shares @ by_share), by_range, by_shape + shape / 4]

    def rescaled(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        # The loss is kept near 100, so that the optimiser's relative tolerance means a fixed gain in log likelihood.
        loss, gradient = loss_and_gradient(parameters)
        return 100 + 10 * (loss - next(iter(fits))) / count, 10 * gradient / count

    bounds = [(-9.0, 3.0)] * 4 + [(-5.0, 5.0)] * 3 + [(-6.0, 6.0)] * len(basis)
    options = {"maxfun": 60, "ftol": 0.002 / count, "gtol": 1 / count}
    minimize(rescaled, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return fits[min(fits)]


def layering_normal(places: np.ndarray, values: np.ndarray) -> np.ndarray | None:
    """The unit vector across the layers, or None if no plane stands out.

    `places` (samples, 3) are in random or maximin order, and `values` is (samples, variables).
    """
    spacing, places = sparse_spacing(places), places[:_MOST_SAMPLES]
    generator = np.random.default_rng(0)
    anchors = generator.integers(len(places), size=_ANCHORS)
    tree = tree_of(places)
    balls = tree.query_ball_point(places[anchors], _LONGEST_LAG * spacing, return_sorted=True)
    first = np.repeat(anchors, _PAIRS_PER_ANCHOR)
    second = np.concatenate([generator.choice(ball, _PAIRS_PER_ANCHOR) for ball in balls])
    lags, squares = places[first] - places[second], np.sum((values[first] - values[second]) ** 2, axis=1)
    # Pairs within one hole lie in every plane through that hole, so they say nothing about layers.
    lengths, (steps, nearest) = np.linalg.norm(lags, axis=1), tree.query(places[first], [2])
    along_hole = np.abs(np.sum(lags * (places[nearest[:, 0]] - places[first]), axis=1)) / steps[:, 0]
    crosses = (lengths > _SHORTEST_LAG * spacing) & (along_hole < 0.95 * lengths)
    lags, squares = lags[crosses].astype(np.float32), squares[crosses]
    if len(squares) < _FEWEST_PAIRS or not squares.any():
        return None

    normals, sums = even_directions(_PLANES, 3), []
    terms = np.c_[np.ones(len(lags)), squares / squares.mean()].astype(np.float32)
    for some in np.array_split(normals.astype(np.float32), 50):
        checkpoint()
        sums.append((np.abs(some @ lags.T) < _HALF_THICKNESS * spacing).astype(np.float32) @ terms)
    counts, totals = np.concatenate(sums).T
    # The most significant fall of the variogram below that of all the pairs, and not simply the deepest.
    best = np.argmax((counts - totals) / np.sqrt(np.maximum(counts, 1)))
    is_clear = counts[best] >= _FEWEST_PAIRS and totals[best] < _CLEAR_CONTRAST * counts[best]
    return normals[best] if is_clear else None
