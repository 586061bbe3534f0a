"""Phase-field fracture in antiplane shear (AT1): ∫ (1 − d)²|∇u|²/2 + (3/8)(d/ℓ + ℓ|∇d|²), as the top is pulled.

The damage d never heals. Each load step minimises over u and d together, and the notch runs through in one.
"""

import numpy as np
import skfem

import fevar

cells = 32  # along each side; an even number
mesh = skfem.MeshQuad.init_tensor(*[np.linspace(0, 1, cells + 1)] * 2).to_meshtri(style="x").with_defaults()
basis, length = skfem.Basis(mesh, skfem.ElementTriP1() * skfem.ElementTriP1(), intorder=2), 0.05
damage, nodal_damage = fevar.value(basis, field=1), fevar.value(basis, nodal=True, field=1)
elastic = fevar.smooth(
    [1 - damage, fevar.gradient(basis, field=0)],  # a trace of stiffness holds u inside the crack
    lambda y: (y[0] ** 2 + 1e-6) * (y[1:] ** 2).sum(axis=0) / 2,
    lambda y: [y[0] * (y[1:] ** 2).sum(axis=0), *((y[0] ** 2 + 1e-6) * y[1:])],
)
crack = 3 / 8 * (fevar.linear(damage, 1 / length) + fevar.square(fevar.gradient(basis, field=1), length))

u, of_damage = basis.zeros(), basis.split_indices()[1]
u[of_damage] = (mesh.p[1] == 0.5) & (mesh.p[0] < 0.3)  # the notch
for pull in (0.5, 1, 1.5, 2):
    u[basis.get_dofs("top").all("u^1")] = pull
    result = fevar.solve(
        elastic + crack + fevar.bound(nodal_damage, u[of_damage], 1), u, fixed=["bottom", "top"]
    )
    u = result.u.copy()
    print(f"{result.status}: at a pull of {pull}, the crack's energy is {crack(u):.4f}")

result.write("outputs/fracture/solution.vtu", names=["u", "damage"])
result.plot(names=["u", "damage"]).savefig("outputs/fracture/solution.png")
