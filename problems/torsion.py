"""Elastoplastic torsion of an L-shaped bar: min ∫ ½|∇u|² − twist·u with |∇u| ≤ 1.

u is Prandtl's stress function. The bar yields where |∇u| reaches 1.
"""

import numpy as np
import skfem
from matplotlib.figure import Figure

import fevar

refinements = 1
basis = skfem.Basis(fevar.load_mesh("l_shape.msh").refined(refinements), skfem.ElementTriP1())
u, stress = fevar.value(basis), fevar.gradient(basis)

yielding = fevar.bound(stress, upper=1)
result = fevar.solve(0.5 * fevar.square(stress) - fevar.linear(u, 4) + yielding, fixed=basis.get_dofs())
size = np.linalg.norm(stress(result.u), axis=0)
result.write("outputs/torsion/solution.vtu", stress=size, multiplier=result.multiplier(yielding))
print(f"{result.status}: the torque is {2 * fevar.linear(u)(result.u):.5f}")

figure = Figure(figsize=(5.8, 5), layout="constrained")
axes = figure.add_subplot(title="shear stress, and its lines; the bar yields at 1", aspect="equal")
figure.colorbar(axes.tripcolor(*basis.mesh.p, basis.mesh.t.T, facecolors=size, cmap="YlOrRd"))
axes.tricontour(*basis.mesh.p, basis.mesh.t.T, result.u, 12, colors="black", linewidths=0.6)
figure.savefig("outputs/torsion/solution.png", dpi=110)
