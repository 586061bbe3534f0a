"""A droplet of a given volume on a wall that it wets, as a phase field u between −1 and 1.

The energy is ∫ ε|∇u|²/2 + (1 − u²)/2ε, which is π/2 for each length of interface, less the wall's attraction.
"""

import numpy as np
import skfem

import fevar

cells = 40  # over the height
mesh = skfem.MeshQuad.init_tensor(np.linspace(-1, 1, 2 * cells + 1), np.linspace(0, 1, cells + 1)).to_meshtri(
    style="x"
)
basis = skfem.Basis(mesh.with_defaults(), skfem.ElementTriP1())
u, on_wall = fevar.value(basis, nodal=True), fevar.value(basis, on="bottom", nodal=True)
width, contact_angle = 0.03, np.radians(60)

interface = fevar.square(fevar.gradient(basis), width / 2) + (2 - fevar.square(u)) / (2 * width)
wetting = fevar.linear(on_wall, np.pi / 4 * np.cos(contact_angle))
volume = fevar.equal(fevar.integral((1 + u) / 2), to=0.3)
result = fevar.solve(
    interface - wetting + fevar.bound(u, -1, 1) + volume,
    start=lambda x: np.where((np.abs(x[0]) < 0.4) & (x[1] < 0.375), 1, -1),  # a box
)

result.write("outputs/droplet/solution.vtu")
result.plot().savefig("outputs/droplet/solution.png")
print(f"{result.status}: the pressure in the droplet is {-result.multiplier(volume)[0]:.3f}")
