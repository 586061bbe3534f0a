"""The change of unknowns under which each constraint fixes some of them.

A node that is held askew has its unknowns along axes of its own. The unknowns of a hub's nodes are their displacements
relative to the hub, and are fixed at 0. A support on such a node holds the hub. So no solver sees a constraint.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse, unit
from fevar.errors import InputError
from fevar.fem.formula import describe_point
from fevar.fem.space import Space
from fevar.models.solid.constraints.hubs import Hub
from fevar.models.solid.constraints.supports import Support, mirrors_at
from fevar.models.solid.parameters import CONSTRAINTS, GEOMETRY

Entries = tuple[
    Array, Array, Array
]  # of a sparse matrix: values, rows and columns, which are broadcast together


class Tilt(NamedTuple):
    """A row over a hub's unknowns that a support holds at 0. Both go by their numbers."""

    support: int
    hub: int
    row: Array


class Elimination:
    """*Nodal* values are displacements or forces along the mesh's axes, at the body's nodes and then at the hubs'.

    A *condition* says that one linear function of the nodal displacements has a value. Those of the supports come
    first, then those that the hubs prescribe, and then the `tilts`.

    Attributes
    ----------
    conditions, solution
        The matrix of those functions, and the one from their values to the unknowns that they fix.
    owners, nodes, directions
        For each condition of a support: the number of that, its node and its direction.
    tilts
        A hub that meets a mirror plane is half of a symmetric one, and so cannot tilt across the plane. Its nodes alone
        would let it, if it stands upright on that.
    turns, following
        What turning the unknowns to the mesh's axes adds to them; and what a hub's motion then adds at its nodes.
        None stands for 0.
    held
        For each of the body's nodes, the projector onto the directions in which it cannot move by itself.
    hub_numbers
        The hub of each of the body's nodes, or −1.
    """

    def __init__(self, space: Space, size: int, supports: Sequence[Support], hubs: Sequence[Hub]) -> None:
        self._space, self._supports, self._hubs, dimension = space, supports, hubs, space.components
        self.owners = np.repeat(np.arange(len(supports)), [len(support.nodes) for support in supports])
        self.nodes = np.concatenate([np.zeros(0, dtype=int), *(support.nodes for support in supports)])
        self.directions = np.vstack([np.zeros((0, dimension)), *(support.directions for support in supports)])
        self._doubts = np.concatenate([np.zeros(0), *(support.doubts for support in supports)])
        self.hub_numbers = np.full(len(space.points), -1)
        for number, hub in enumerate(hubs):
            self.hub_numbers[hub.nodes] = number
        self._own_dofs = np.array([hub.dofs[place] for hub in hubs for place in hub.prescribed], dtype=int)
        self.tilts = [
            Tilt(support, number, row)
            for number, hub in enumerate(hubs)
            for support, normal in mirrors_at(hub.nodes, supports, space)
            for row in hub.tilts(normal)
        ]
        self.first_tilt = len(self.nodes) + len(self._own_dofs)
        count = self.first_tilt + len(self.tilts)
        of_supports = self.directions, np.arange(len(self.nodes))[:, None], self._dofs(self.nodes)
        of_hubs = np.ones(1), np.arange(len(self.nodes), self.first_tilt), self._own_dofs
        of_tilts = [(t.row, np.array(k), hubs[t.hub].dofs) for k, t in enumerate(self.tilts, self.first_tilt)]
        self.conditions = _assembled([of_supports, of_hubs, *of_tilts], (count, size))

        self.free, self.held = np.ones(size, dtype=bool), np.zeros((len(space.points), dimension, dimension))
        self._turns = list[Entries]()
        solution = _assembled([self._hold_nodes(), *map(self._hold_hub, range(len(hubs)))], (size, count))
        turns = _assembled(self._turns, (size, size))
        self.turns = turns if turns.nnz else None
        followers = [(hub.motions, self._dofs(hub.nodes)[:, :, None], hub.dofs) for hub in hubs]
        self.following = _assembled(followers, (size, size)) if hubs else None
        self._nodal_solution = (
            solution + self.following @ solution if self.following is not None else solution
        )
        self.solution = sparse.csr_array(
            sparse.diags_array(1.0 * ~self.free) @ (solution + turns.T @ solution)
        )

    def axes(self, nodes: Array) -> Array:
        """For each of these nodes, a matrix whose columns are the directions of its unknowns."""
        axes, dofs = np.tile(np.eye(self._space.components), (len(nodes), 1, 1)), self._dofs(nodes)
        if self.turns is not None:
            rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None])
            axes += self.turns[rows.ravel(), columns.ravel()].reshape(axes.shape)
        return axes

    def values(self, t: float) -> Array:
        """Of the conditions. Those that contradict each other are refused."""
        of_hubs = [hub.values(t)[list(hub.prescribed)] for hub in self._hubs]
        of_supports = [support.values(self._space, t) for support in self._supports]
        values = np.concatenate([*of_supports, *of_hubs, np.zeros(len(self.tilts))])
        nodal = self._nodal_solution @ values
        misses = np.abs(self.conditions @ nodal - values)[: len(self.nodes)]
        sizes = np.linalg.norm(nodal[self._dofs(self.nodes)], axis=1)
        allowed = self._doubts * sizes + CONSTRAINTS.exact * np.abs(values).max(initial=0)
        if (misses > allowed + GEOMETRY.rounding * self._space.diameter).any():
            raise self._contradiction(int((misses - allowed).argmax()), t)
        return values

    def _contradiction(self, condition: int, t: float) -> InputError:
        node, key = self.nodes[condition], self._supports[self.owners[condition]].key
        if self.hub_numbers[node] >= 0:
            other = self._hubs[self.hub_numbers[node]].key
        else:
            shares = np.abs((self.conditions[[condition]] @ self._nodal_solution).toarray())
            other = self._supports[self.owners[shares.argmax()]].key
        subject = f"The faces of {key}" if key == other else " and ".join(sorted([key, other]))
        return InputError(
            f"{subject} contradict each other: at t = {t:g}, they ask for different displacements of the node at "
            f"{describe_point(self._space.places[node])}. Give them values that agree there, or keep them apart."
        )

    def _dofs(self, nodes: Array) -> Array:
        return self._space.components * nodes[:, None] + np.arange(self._space.components)

    def _hold_nodes(self) -> Entries:
        """Of the conditions on a node, those hold it that are independent. Returns their nodal solution.

        Components come before normals, or a clamp would share its force with an oblique direction. Then later ones do.
        """
        dimension, is_own = self._space.components, self.hub_numbers[self.nodes] < 0
        nodes, places = np.unique(self.nodes, return_inverse=True)
        held, counts = np.zeros((len(nodes), dimension, dimension)), np.zeros(len(nodes), dtype=int)
        chosen, doubts = np.full((len(nodes), dimension), -1), np.zeros(len(nodes))
        for number in sorted(range(len(self._supports)), key=lambda k: (self._supports[k].is_normal, -k)):
            rows = np.flatnonzero((self.owners == number) & is_own)
            rest = self.directions[rows] - np.einsum("nij,nj->ni", held[places[rows]], self.directions[rows])
            is_new = np.linalg.norm(rest, axis=1) > self._doubts[rows] + doubts[places[rows]]
            self._doubts[rows] += doubts[places[rows]] * ~is_new
            rows, rest, at = rows[is_new], unit(rest[is_new]), places[rows[is_new]]
            held[at] += rest[:, :, None] * rest[:, None]
            chosen[at, counts[at]] = rows
            counts[at] += 1
            doubts[at] = np.maximum(doubts[at], self._doubts[rows])
        self.held[nodes] = held
        self._fix(self._dofs(nodes), held)
        directions = self.directions[chosen] * (chosen >= 0)[:, :, None]
        inverses = directions.swapaxes(1, 2).copy()
        is_skew = np.triu(directions @ inverses, 1).any(axis=(1, 2))
        inverses[is_skew] = np.linalg.pinv(directions[is_skew]) * (chosen[is_skew] >= 0)[:, None]
        return inverses, self._dofs(nodes)[:, :, None], np.maximum(chosen, 0)[:, None]

    def _hold_hub(self, number: int) -> Entries:
        """It keeps what it prescribes. The supports on its nodes hold as much of the rest as they can."""
        hub = self._hubs[number]
        own, rows = list(hub.prescribed), np.flatnonzero(self.hub_numbers[self.nodes] == number)
        is_own = np.isin(np.arange(len(hub.dofs)), own)
        motions = hub.motions[np.searchsorted(hub.nodes, self.nodes[rows])]
        tilts = {k: tilt for k, tilt in enumerate(self.tilts, self.first_tilt) if tilt.hub == number}
        images = np.vstack(
            [np.einsum("nd,ndk->nk", self.directions[rows], motions), *(t.row for t in tilts.values())]
        )
        doubts = np.r_[self._doubts[rows], [CONSTRAINTS.flat] * len(tilts)]
        owners = np.r_[self.owners[rows], [tilt.support for tilt in tilts.values()]].astype(int)
        ways = np.linalg.svd(
            np.vstack([images * ~is_own, np.zeros((len(is_own),) * 2)]), full_matrices=False
        )[2]
        ways = ways[(np.abs((images * ~is_own) @ ways.T) > doubts[:, None]).any(axis=0)] * ~is_own
        of_supports = ways.T @ np.linalg.pinv(images @ ways.T)
        of_own = np.eye(len(is_own))[:, own] - of_supports @ images[:, own]
        self._fix(hub.dofs[None], (np.diag(1.0 * is_own) + ways.T @ ways)[None])
        self.free[self._dofs(hub.nodes)], self.held[hub.nodes] = False, np.eye(self._space.components)
        self._require_free_to_yield(hub, np.diag(1.0 * ~is_own) - ways.T @ ways, owners, images)
        own_rows = len(self.nodes) + np.flatnonzero(np.isin(self._own_dofs, hub.dofs))
        return (
            np.hstack([of_supports, of_own]),
            hub.dofs[:, None],
            np.r_[rows, list(tilts), own_rows].astype(int),
        )

    def _require_free_to_yield(self, hub: Hub, loose: Array, owners: Array, images: Array) -> None:
        """Refuse a force or a moment that the supports would take whole. `loose` projects onto the free motions."""
        for is_moment in False, True:
            places = [place for place in hub.loads if (place >= self._space.components) == is_moment]
            if places and np.abs(loose[places]).max() <= CONSTRAINTS.flat:
                holder = self._supports[owners[np.abs(images[:, places]).max(axis=1).argmax()]]
                raise InputError(
                    f"{hub.key} and {holder.key} contradict each other: the support holds nodes of the hub, so the "
                    f"hub's {'moment' if is_moment else 'force'} cannot move it. Leave those nodes out of one of them."
                )

    def _fix(self, dofs: Array, projectors: Array) -> None:
        """For each row of `dofs`, turn the unknowns as little as can be, so that some span the projector's range."""
        is_fixed, identity = _pivots(projectors), np.eye(dofs.shape[1])
        self.free[dofs[is_fixed]] = False
        is_askew = (np.abs(projectors * (1 - identity)) > GEOMETRY.rounding).any(axis=(1, 2))
        dofs, projectors = dofs[is_askew], projectors[is_askew]
        left, _, right = np.linalg.svd(np.where(is_fixed[is_askew, None], projectors, identity - projectors))
        axes = left @ right
        self._turns.append(
            (axes * (np.abs(axes) > GEOMETRY.rounding) - identity, dofs[:, :, None], dofs[:, None])
        )


def _pivots(projectors: Array) -> Array:
    """For each, a mask of as many axes as its rank, whose images span its range."""
    count, size = projectors.shape[:2]
    rest, is_pivot, each = projectors.copy(), np.zeros((count, size), dtype=bool), np.arange(count)
    for _ in range(size):
        pivots = np.einsum("nii->ni", rest).argmax(axis=1)
        columns, diagonals = rest[each, pivots], rest[each, pivots, pivots]
        is_left = diagonals > 0.5 / size  # the diagonal of what is left adds up to its rank
        is_pivot[each[is_left], pivots[is_left]] = True
        rest -= (
            (is_left / np.where(is_left, diagonals, 1))[:, None, None]
            * columns[:, :, None]
            * columns[:, None]
        )
    return is_pivot


def _assembled(parts: Sequence[Entries], shape: tuple[int, int]) -> Sparse:
    flat = [[array.ravel() for array in np.broadcast_arrays(*part)] for part in parts]
    values, rows, columns = map(np.concatenate, zip(*flat))
    is_used = values != 0
    return sparse.csr_array((values[is_used], (rows[is_used], columns[is_used])), shape)
