"""Bingham flow in a driven cavity: min ∫ |D|² + √2·Bi·|D| with div v = 0, for D = sym ∇v.

Below its yield stress the fluid is rigid: it rests in the bottom, and turns as a plug under the lid.
"""

import numpy as np
import skfem

import fevar

cells = 32  # along each side
mesh = skfem.MeshQuad.init_tensor(*[np.linspace(0, 1, cells + 1)] * 2).to_meshtri(style="x")
basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2()), intorder=2)
rate, bingham_number = fevar.strain(basis), 5

yielding = fevar.absolute(rate, np.sqrt(2) * bingham_number)
incompressible = fevar.equal(fevar.divergence(basis).tested(skfem.Basis(mesh, skfem.ElementTriP1())))
result = fevar.solve(
    fevar.square(rate) + yielding + incompressible,
    start=lambda x: [(x[1] == 1) & (x[0] > 0) & (x[0] < 1), 0],  # the lid moves, without its corners
    fixed="boundary",
)

rigid = result.at_kink(yielding)
result.write("outputs/cavity/solution.vtu", pressure=-result.multiplier(incompressible), rigid=rigid)
result.plot(velocity=result.u, rigid=rigid).savefig("outputs/cavity/solution.png")
print(f"{result.status}: the energy is {result.energy:.5f}, and {rigid.mean():.0%} of the fluid is rigid")
