"""Prandtl's punch on a Tresca soil: the least dissipation ∫ |(D₁₁ − D₂₂, 2D₁₂)| with div v = 0.

The rule at the vertices makes the result an upper bound on the bearing pressure, which is 2 + π.
"""

import numpy as np
import skfem

import fevar

cells = 24  # over the depth; an even number
grid = skfem.MeshQuad.init_tensor(
    np.linspace(0, 2, 2 * cells + 1), np.linspace(-1, 0, cells + 1)
)  # the right half
vertex_rule = np.array([[0, 1, 0], [0, 0, 1.0]]), np.full(3, 1 / 6)
element = skfem.ElementVector(skfem.ElementTriP2())
basis = skfem.Basis(grid.to_meshtri(style="x").with_defaults(), element, quadrature=vertex_rule)

rate, top = fevar.strain(basis), fevar.value(basis, on="top", nodal=True)
shear = fevar.stack([rate[0, 0] - rate[1, 1], 2 * rate[0, 1]])
punch = fevar.equal(top[1].restricted(top.points[0] <= 0.5), to=-1)
fixed = ["bottom", "right", basis.get_dofs("left").all("u^1")]
result = fevar.solve(fevar.absolute(shear, 2) + fevar.equal(fevar.divergence(basis)) + punch, fixed=fixed)

result.write("outputs/punch/solution.vtu", shear=shear)
result.plot(velocity=result.u).savefig("outputs/punch/solution.png")
print(f"{result.status}: the bearing pressure is at most {result.energy:.4f}; 2 + π = {2 + np.pi:.4f}")
