"""A thick elastoplastic tube under pressure, in plane strain, with the plastic strain π as a second field.

The density is K(div u)²/2 + μ|dev ε − π|² + √(2/3)·σ·|π|. The tube yields from the bore outward.
"""

import numpy as np
import skfem

import fevar

cells = 24  # across the wall
polar = skfem.MeshTri.init_tensor(
    np.linspace(1, 2, cells + 1), np.linspace(0, np.pi / 2, 2 * cells + 1)
).with_defaults()
mesh = polar.morphed(lambda x: x[0] * np.cos(x[1]), lambda x: x[0] * np.sin(x[1]))
plastic_element = skfem.ElementVector(skfem.ElementDG(skfem.ElementTriP1()), 3)
basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2()) * plastic_element, intorder=2)
bulk, shear, yield_stress, pressure = 58_333, 26_923, 250, 175

deviator = np.array([[1, 0, 0, -1], [0, 1, 1, 0], [1, 0, 0, 1]]) / np.sqrt([[2], [2], [6]])  # orthonormal
strain, plastic = fevar.strain(basis, field=0), fevar.value(basis, field=1)
bore = fevar.value(basis, on="left", field=0)
flow = fevar.absolute(plastic, np.sqrt(2 / 3) * yield_stress)
energy = fevar.square(fevar.divergence(basis, field=0), bulk / 2) + fevar.square(
    deviator @ strain - plastic, shear
)
symmetry = sum(
    fevar.equal(y.dot(y.normals)) for y in (fevar.value(basis, on, field=0) for on in ("bottom", "top"))
)
result = fevar.solve(energy + flow + symmetry + fevar.linear(bore.dot(bore.normals), pressure))

von_mises = np.sqrt(3 / 2) * np.linalg.norm(result.multiplier(flow), axis=0)
result.write("outputs/tube/solution.vtu", names=["u", "plastic_strain"], von_mises=von_mises)
result.plot(von_mises=von_mises, plastic_strain=plastic).savefig("outputs/tube/solution.png")
print(f"{result.status}: {1 - result.at_kink(flow).mean():.0%} of the wall has yielded")
