"""A quadric for each facet, which passes through its nodes and is fitted to those around it.

A quadric gives planes, circles, cylinders, cones and spheres exactly.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse

from fevar.arrays import TINY, Array, Sparse, dots, sums_by
from fevar.fem.mesh import tangents

OWN_WEIGHT = 1e3  # of the squared misfit at a facet's own nodes, so that the fit all but passes through them
RANK = 1e-6  # of a mean square: a term that the nodes determine less than this is left out
LEAST_COSINE = (
    0.7  # between a fit's normal and the facets' at a node. Below, it takes the quadric's other sheet
)
PROJECTIONS = 4  # of Newton's method, from a chord over 90° to rounding
ROUND = 0.99  # a cone whose two curvatures have this ratio is round, but for the rounding of its nodes
LONE = 1e-2  # of the next. A term that is determined less than this is the only one that is free
ALONG_AXIS = (
    0.01  # of an undetermined term's size: with more, it bends the lines from one ring of nodes to the other
)

Factors = tuple[Array, Array]  # of the linear terms, and of the quadratic ones


@dataclass(frozen=True)
class Quadrics:
    """Number i is where ``constants + slopes·z + z·curvatures·z`` is 0, with z = x − origins. It grows outward."""

    origins: Array
    constants: Array
    slopes: Array
    curvatures: Array

    @classmethod
    def planes(cls, origins: Array, normals: Array) -> "Quadrics":
        count, dimension = normals.shape
        return cls(origins.copy(), np.zeros(count), normals.copy(), np.zeros((count, dimension, dimension)))

    def assign(self, numbers: Array, source: "Quadrics", chosen: Array) -> None:
        for mine, theirs in zip(vars(self).values(), vars(source).values()):
            mine[numbers] = theirs[chosen]

    def heights(self, numbers: Array, points: Array) -> tuple[Array, Array]:
        """About how far each point lies outside its quadric, and the unit normal there."""
        offsets = points - self.origins[numbers]
        bending = dots(self.curvatures[numbers], offsets[:, None])
        gradients = self.slopes[numbers] + 2 * bending
        sizes = np.maximum(np.linalg.norm(gradients, axis=1), TINY)
        values = self.constants[numbers] + dots(self.slopes[numbers] + bending, offsets)
        return values / sizes, gradients / sizes[:, None]

    def project(self, numbers: Array, points: Array) -> tuple[Array, Array]:
        """The nearest point of each point's quadric, and the unit normal there."""
        for _ in range(PROJECTIONS):
            heights, normals = self.heights(numbers, points)
            points = points - heights[:, None] * normals
        return points, normals

    def cone_axes(self) -> Array:
        """The unit axis of each quadric that curves as a round cone does, and 0 for the others."""
        if self.slopes.shape[1] == 2:
            return np.zeros_like(self.slopes)
        signs = np.sign(np.linalg.det(self.curvatures))
        values, vectors = np.linalg.eigh(-signs[:, None, None] * self.curvatures)
        is_cone = (values[:, 1] > 0) & (values[:, 1] >= ROUND * values[:, 2])
        return vectors[:, :, 0] * is_cone[:, None]


@dataclass(frozen=True)
class Fit:
    """`misfits` is the greatest distance of a node from each quadric, and infinite if the fit is no surface of theirs.

    `rises` is the greatest distance of a node from the facet's plane.
    """

    quadrics: Quadrics
    misfits: Array
    rises: Array


def fitted(
    planes: Quadrics, nodes: Array, normals: Array, own: Sparse, near: Sparse, is_general: bool
) -> Fit:
    """`own` and `near` have a row for each of the facets' `planes`, with its own nodes and with all that count.

    `normals` are rough unit ones at the `nodes`. The height over the facet is first fitted by the terms of a circle
    or a cylinder. If `is_general`, all terms then fit what is left, so that too few nodes still give the plainer shape.
    """
    count, dimension = planes.slopes.shape
    weighted = sparse.coo_array(1.0 * (near != 0) + OWN_WEIGHT * (own != 0))
    facets, points = weighted.row, nodes[weighted.col]
    sizes = np.bincount(facets, minlength=count)
    around = normals[weighted.col]
    axes = _principal_axes(planes.slopes, sums_by(facets, around[:, :, None] * around[:, None], count))
    local = dots(axes[facets], (points - planes.origins[facets])[:, None])
    scales = np.sqrt(sums_by(facets, local**2, count) / sizes[:, None])
    scales = np.maximum(scales, np.finfo(float).eps * scales.max(axis=1, keepdims=True))
    scaled, weights = local / scales[facets], weighted.data / sizes[facets]

    linear = np.column_stack([np.ones(len(facets)), scaled[:, :-1]])
    products, (plain, general) = scaled[:, :, None] * scaled[:, None], _forms(scales)
    affine, form, rest = np.zeros((count, dimension)), np.zeros((count, dimension, dimension)), scaled[:, -1]
    for forms in [plain, *[general if is_general else plain] * 2]:  # the last round takes out the rounding
        squares = np.column_stack(
            [np.einsum("eab,eab->e", term[facets], products) for term in forms.swapaxes(0, 1)]
        )
        (first, second), unknown = _least_squares(facets, weights, linear, squares, rest, count)
        affine, form = affine + first, form + np.einsum("ft,ftab->fab", second, forms)
        rest = rest - dots(linear, first[facets]) - dots(squares, second[facets])
    if is_general and dimension == 3:
        affine, form = _ruled(affine, form, unknown[0], np.einsum("ft,ftab->fab", unknown[1], forms))

    to_scaled, height = axes / scales[:, :, None], scales[:, -1]
    slopes = np.einsum("fa,fad->fd", np.column_stack([-affine[:, 1:], np.ones(count)]), to_scaled)
    curvatures = -to_scaled.swapaxes(1, 2) @ form @ to_scaled
    quadrics = Quadrics(
        planes.origins, -height * affine[:, 0], height[:, None] * slopes, height[:, None, None] * curvatures
    )
    distances, fitted_normals = quadrics.heights(facets, points)
    distances[dots(fitted_normals, around) < LEAST_COSINE] = np.inf
    misfits, rises = np.zeros(count), np.zeros(count)
    np.maximum.at(misfits, facets, np.abs(distances))
    np.maximum.at(rises, facets, np.abs(local[:, -1]))
    return Fit(quadrics, misfits, rises)


def _principal_axes(normals: Array, moments: Array) -> Array:
    """For each facet, the tangents along which the normals around it vary least and most, and then its normal.

    On a cylinder the first is its axis. Without that, a single layer of cells might be taken for a barrel.
    """
    across = np.moveaxis(tangents(normals), 2, 0)
    turns = np.linalg.eigh(across @ moments @ across.swapaxes(1, 2))[1]
    return np.concatenate([turns.swapaxes(1, 2) @ across, normals[:, None]], axis=1)


def _forms(scales: Array) -> tuple[Array, Array]:
    """The plain and the general quadratic terms of each facet, as symmetric matrices in its scaled coordinates."""
    count, dimension = scales.shape
    axes, last = np.eye(dimension), dimension - 1
    pairs = list(combinations_with_replacement(range(dimension), 2))
    products = np.array([np.outer(axes[a], axes[b]) + np.outer(axes[b], axes[a]) for a, b in pairs]) / 2
    general = np.tile(products, (count, 1, 1, 1))
    plain = general[:, [last not in pair for pair in pairs]]
    plain[:, :, last, last] = np.einsum("ftaa,fa->ft", plain, (scales[:, -1:] / scales) ** 2)
    return plain, general


def _least_squares(
    facets: Array, weights: Array, linear: Array, squares: Array, targets: Array, count: int
) -> tuple[Factors, Factors]:
    """For each facet, the factors of both kinds of terms. Of equally good fits, it has the least quadratic ones.

    The second result may be added to the first without changing the fit. It is 0 unless there is just one such.
    """
    terms = np.column_stack([linear, squares, targets])
    moments = np.stack(
        [sums_by(facets, terms * (weights * term)[:, None], count) for term in terms.T[:-1]], 1
    )
    split = linear.shape[1]
    explained = np.linalg.solve(moments[:, :split, :split], moments[:, :split, split:])
    reduced = moments[:, split:, split:] - moments[:, split:, :split] @ explained
    sizes, directions = np.linalg.eigh(reduced[:, :, :-1])
    along = np.einsum("fab,fa->fb", directions, reduced[:, :, -1]) / np.where(sizes > RANK, sizes, np.inf)
    second = dots(directions, along[:, None])
    is_lone = np.abs(sizes[:, :1]) <= np.minimum(
        RANK, LONE * sizes[:, 1:2].min(axis=1, initial=1, keepdims=True)
    )
    unknown = directions[:, :, 0] * is_lone
    best = explained[:, :, -1] - dots(explained[:, :, :-1], second[:, None]), second
    return best, (-dots(explained[:, :, :-1], unknown[:, None]), unknown)


def _ruled(affine: Array, form: Array, free_affine: Array, free_form: Array) -> Factors:
    """Two rings of nodes lie on a whole pencil of quadrics. Of those, this is the cone: its determinant is 0."""
    is_layer = np.abs(free_form[:, 0, 0]) > ALONG_AXIS
    fixed, free = _homogeneous(affine, form, -1)[is_layer], _homogeneous(free_affine, free_form, 0)[is_layer]
    amounts = -fixed[:, 1, 1] / free[:, 1, 1]  # straight along the first axis, which is nearly the generator
    for _ in range(PROJECTIONS):
        behind, here, ahead = (np.linalg.det(fixed + (amounts + k)[:, None, None] * free) for k in (-1, 0, 1))
        amounts -= 2 * here / np.where(ahead == behind, np.inf, ahead - behind)
    shares = np.zeros(len(affine))
    shares[is_layer] = amounts
    return affine + shares[:, None] * free_affine, form + shares[:, None, None] * free_form


def _homogeneous(affine: Array, form: Array, height: float) -> Array:
    """The symmetric matrices of ``affine + form + height·h``, in the coordinates (1, the tangents, h)."""
    matrices = np.pad(form, ((0, 0), (1, 0), (1, 0)))
    half = np.column_stack([affine, np.full(len(affine), height)]) / 2
    matrices[:, 0] += half
    matrices[:, :, 0] += half
    return matrices
