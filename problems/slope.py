"""The stability of a steep slope in a Mohr–Coulomb soil: the least dissipation over the work of gravity.

The soil dilates as it shears: sin φ·|(D₁₁ − D₂₂, 2D₁₂)| ≤ div v. It then dissipates c·cot φ·div v.
"""

import numpy as np
import skfem

import fevar

friction, steepness = np.radians(30), np.radians(70)
cells = 24  # over the height
square = skfem.MeshQuad.init_tensor(*[np.linspace(0, 1, cells + 1)] * 2).to_meshtri(style="x").with_defaults()
mesh = square.morphed(lambda x: 1.2 * x[0] + (1 - x[0]) * x[1] / np.tan(steepness))
vertex_rule = np.array([[0, 1, 0], [0, 0, 1.0]]), np.full(3, 1 / 6)
basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2()), quadrature=vertex_rule)

rate, dilation = fevar.strain(basis), fevar.divergence(basis)
shear = fevar.stack([rate[0, 0] - rate[1, 1], 2 * rate[0, 1]])
dissipation = fevar.linear(dilation, 1 / np.tan(friction)) + fevar.bound(
    np.sin(friction) * shear, upper=dilation
)
work = fevar.linear(fevar.value(skfem.Basis(mesh, basis.elem)), [0, -1])  # by a rule that is exact
result = fevar.solve(dissipation / work, fixed=["bottom", "right"])

result.write("outputs/slope/solution.vtu", shear=shear)
result.plot(velocity=result.u, shear=shear).savefig("outputs/slope/solution.png")
print(f"{result.status}: the slope fails before weight × height / cohesion reaches {result.energy:.4f}")
