"""The stiffness of a force that slides over a curved surface."""

from scipy import sparse

from fevar.arrays import Array, Sparse


def sliding_stiffness(slips: list[Sparse], bending: Array) -> Sparse:
    """`bending` has the shape (ways, ways, sites): the pressing force, times the surface's curvature along two ways.

    `slips` give each site's motion along those ways. On a convex surface the stiffness is negative: it slides off.
    """
    symmetric = (bending + bending.swapaxes(0, 1)) / 2
    stacked = sparse.vstack(slips, format="csr")
    blocks = sparse.block_array(
        [[sparse.diags_array(entries) for entries in row] for row in symmetric], format="csr"
    )
    return sparse.csr_array(-(stacked.T @ (blocks @ stacked)))
