"""A neo-Hookean beam that bends under its own weight until it lies on a floor.

With F = I + ∇u and J = det F, the density is (|F|² − 2)/2 − ln J + ln²J, which is not convex.
"""

import numpy as np
import skfem

import fevar


def density(f):
    log = np.log(f[0] * f[3] - f[1] * f[2])  # NaN for an inverted cell, and no step ends there
    return (f * f).sum(axis=0) / 2 - 1 - log + log**2


def stress(f):
    volume = f[0] * f[3] - f[1] * f[2]
    return f + (2 * np.log(volume) - 1) / volume * np.array([f[3], -f[2], -f[1], f[0]])


cells = 6  # over the height
mesh = skfem.MeshTri.init_tensor(
    np.linspace(0, 10, 10 * cells + 1), np.linspace(0, 1, cells + 1)
).with_defaults()
basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2()))
deformation, underside = fevar.gradient(basis) + np.eye(2), fevar.value(basis, on="bottom", nodal=True)
floor = fevar.bound(underside[1], lower=-2)
energy = fevar.smooth(deformation, density, stress) + fevar.linear(fevar.value(basis), [0, 0.04])
result = fevar.solve(energy + floor, fixed="left")

result.write("outputs/rubber/solution.vtu")
figure = result.plot(deformed=1, density=density(deformation(result.u)))
figure.axes[0].axhline(-2, color="grey", linewidth=2, zorder=0)
figure.savefig("outputs/rubber/solution.png")
print(
    f"{result.status}: the floor carries {-result.multiplier(floor) @ underside.weights / 0.4:.0%} of the weight"
)
