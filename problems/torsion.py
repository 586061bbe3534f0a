"""Elastoplastic torsion of an L-shaped bar: min ∫ ½|∇u|² − twist·u with |∇u| ≤ 1.

u is Prandtl's stress function. The bar yields where the bound is active.
"""

import skfem
from matplotlib.figure import Figure

import fevar

basis = skfem.Basis(fevar.load_mesh("l_shape.msh").refined(), skfem.ElementTriP1())
u, stress = fevar.value(basis), fevar.gradient(basis)

yielding = fevar.bound(stress, upper=1)
result = fevar.solve(0.5 * fevar.square(stress) - fevar.linear(u, 4) + yielding, fixed=basis.get_dofs())
plastic = result.at_kink(yielding)
result.write("outputs/torsion/solution.vtu", plastic=plastic)
print(
    f"{result.status}: torque {2 * fevar.linear(u)(result.u):.5f}, plastic area {stress.weights @ plastic:.3f}"
)

figure = Figure(figsize=(5, 5), layout="constrained")
axes = figure.add_subplot(title="plastic zones (red), and lines of shear stress", aspect="equal")
axes.tripcolor(*basis.mesh.p, basis.mesh.t.T, facecolors=plastic, cmap="Reds", vmin=-0.1, vmax=1.8)
axes.tricontour(*basis.mesh.p, basis.mesh.t.T, result.u, 12, colors="black", linewidths=0.6)
figure.savefig("outputs/torsion/solution.png", dpi=110)
