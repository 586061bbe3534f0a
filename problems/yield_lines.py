"""The yield lines of a simply supported concrete slab: the least dissipation for the deflection's volume 1.

Johansen's slab dissipates the moduli of its principal curvatures, and the kinks between the cells.
"""

import numpy as np
import skfem

import fevar

cells = 16  # across the width; an even number
mesh = skfem.MeshQuad.init_tensor(
    np.linspace(0, 1.5, 3 * cells // 2 + 1), np.linspace(0, 1, cells + 1)
).to_meshtri(style="x")
basis = skfem.Basis(mesh, skfem.ElementTriP2() * skfem.ElementTriP0(), intorder=2)
deflection, curvature = fevar.value(basis, field=0), fevar.hessian(basis, field=0)
total, kink = fevar.value(basis, field=1), fevar.jump(basis, of="gradient", field=0)

energy = fevar.linear(total) + fevar.absolute(kink) + fevar.equal(fevar.integral(deflection), 1)
energy += fevar.bound(curvature[0, 0] + curvature[1, 1], -total, total)  # so total ≥ |κ₁| + |κ₂|
energy += fevar.bound([curvature[0, 0] - curvature[1, 1], 2 * curvature[0, 1]], upper=total)
result = fevar.solve(energy, fixed="boundary")

result.write("outputs/yield_lines/solution.vtu", names=["u", "curvature"])
figure = result.plot(deflection=basis.split(result.u)[0][0])
figure.axes[0].scatter(*kink.points, s=2 * np.hypot(*kink(result.u)), color="red", linewidths=0)
figure.savefig("outputs/yield_lines/solution.png")
print(f"{result.status}: the slab collapses at a load of {result.energy:.4f} times the yield moment")
