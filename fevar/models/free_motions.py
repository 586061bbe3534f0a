"""Motions that cost no strain energy and that nothing fixes: the constants, or a body's rigid motions.

The loads may drive one of them without end. One that nothing drives or resists leaves the solution
undetermined, and is pinned.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from fevar.arrays import Array
from fevar.descent.result import Limits
from fevar.energy.energy import Energy
from fevar.energy.integrands import Violation
from fevar.energy.operator import Operator
from fevar.energy.sample import Sample, stack
from fevar.energy.terms import absolute, positive_part, quadratic
from fevar.fem.mesh import Mesh
from fevar.fem.quadratic import node_points, nodes_of
from fevar.fem.topology import pieces
from fevar.linalg import Layout
from fevar.models.parameters import FREE_MOTIONS
from fevar.newton.drift import null_space
from fevar.newton.interface import Problem, Start
from fevar.solvers.attempts import minimise
from fevar.solvers.result import Options


@dataclass(frozen=True)
class Support:
    """What acts on the motions: gaps that must not close past 0, and samples that a bounded force resists.

    Each force comes with its sample, as the greatest force per unit measure at each point, or infinite.
    Each of the `cones` is a gap and a slip times Coulomb's coefficient. Its force may be of any size, so the
    gap must open by at least that.
    """

    gaps: Sequence[Sample] = ()
    resisted: Sequence[tuple[Sample, Array]] = ()
    cones: Sequence[tuple[Sample, Sample]] = ()


def unfixed_motions(mesh: Mesh, motions_of: Callable[[Array], Array], free: Array) -> Array:
    """The motions of the mesh's pieces that vanish at the fixed unknowns, as the rows of a matrix."""
    piece = pieces(nodes_of(mesh, mesh.cells), mesh.node_count)[1]
    return motions_of_pieces(node_points(mesh), piece, motions_of, free)


def motions_of_pieces(
    points: Array, piece: Array, motions_of: Callable[[Array], Array], free: Array
) -> Array:
    """The same for nodes at these `points`, each in its `piece`."""
    by_node, found = free.reshape(len(points), -1), [np.zeros((0, len(free)))]
    for nodes in np.split(np.argsort(piece, kind="stable"), np.cumsum(np.bincount(piece))[:-1]):
        local = motions_of(points[nodes])
        local = np.tensordot(null_space(local[:, ~by_node[nodes]]), local, 1)
        whole = np.zeros((len(local), *by_node.shape))
        whole[:, nodes] = local
        found.append(whole.reshape(len(local), len(free)) * free)
    return np.concatenate(found)


def unresisted(motions: Array, support: Support, slack: float = 0.0) -> Array:
    """The combinations of `motions` on which the support does not act; or by at most `slack` in the mean square."""
    samples = [*support.gaps, *(sample.restricted(force > 0) for sample, force in support.resisted)]
    images = [(sample.operator.matrix @ motions.T).T for sample in samples]
    moves = np.hstack([np.zeros((len(motions), 0)), *images])
    return null_space(moves, slack * np.sqrt(moves.shape[1])) @ motions


def independent(motions: Array) -> Array:
    """As many of them as span the same."""
    if not len(motions):
        return motions
    triangle, order = qr(motions.T, mode="r", pivoting=True)
    sizes = np.abs(np.diag(triangle))
    return motions[np.sort(order[: np.count_nonzero(sizes > FREE_MOTIONS.negligible * sizes[0])])]


def driven(motions: Array, load: Array, support: Support) -> Array | None:
    """A motion along which the load does more work than the support can take, or None.

    It is the minimiser q of |q|²/2 + (resistance − work)(q), which is 0 exactly if there is none.
    """
    size = float(np.abs(load).sum())
    work = motions @ load / (size or 1.0)
    if np.abs(work).max(initial=0) <= FREE_MOTIONS.negligible:
        return None

    def reduced(sample: Sample) -> Sample:
        entries = np.stack([sample.operator.apply(motion) for motion in motions], axis=1)
        dofs = np.broadcast_to(np.arange(len(motions))[:, None], entries.shape[1:])
        return Sample(Operator(dofs, entries, len(motions)), np.zeros((1, 1)), sample.weights, sample.locate)

    energy: Energy = quadratic(np.eye(len(motions)), work)
    for gap in support.gaps:
        energy += positive_part(-reduced(gap), FREE_MOTIONS.gap_penalty / gap.weights)
    for sample, force in support.resisted:
        energy += absolute(
            reduced(sample),
            np.where(np.isinf(force), FREE_MOTIONS.gap_penalty / sample.weights, force / size),
        )
    for gap, slip in support.cones:
        both = stack([reduced(gap) + FREE_MOTIONS.cone_room, reduced(slip)])
        energy += Energy.of(both, Violation(both.components))
    layout = Layout(np.ones(len(motions), dtype=bool))
    options = Options(FREE_MOTIONS.tol, limits=lambda: Limits(gradients=FREE_MOTIONS.most_steps))
    found = minimise(Problem(energy, layout), Start(np.zeros(len(motions))), options)
    is_ray = found.energy < 0 and found.certificate.primal_residual <= FREE_MOTIONS.negligible
    return found.x @ motions if is_ray and np.abs(found.x).max() > FREE_MOTIONS.driven else None


def pins(motions: Array) -> Array:
    """One unknown for each motion, such that fixing them stops all the motions."""
    return qr(motions, mode="r", pivoting=True)[1][: len(motions)] if len(motions) else np.zeros(0, dtype=int)
