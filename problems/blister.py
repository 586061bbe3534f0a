"""A glued membrane, lifted by pressure from two holes: min ∫ ½|∇u|² − pressure·u + glue(u) with u ≥ 0.

The glue pulls with a constant traction until it tears at the opening 0.03, so its energy has a concave
kink there. The result is a critical point: the blister that grows from the flat membrane.
"""

import numpy as np
import skfem
from matplotlib.figure import Figure

import fevar

refinements = 1
basis = skfem.Basis(fevar.load_mesh("disc.msh").refined(refinements), skfem.ElementTriP1())
u = fevar.value(basis, nodal=True)
x, y = u.points
pressure = 12 * (np.hypot(x + 0.3, y) < 0.16) + 8 * (np.hypot(x - 0.35, y - 0.1) < 0.12)

holding, torn = (lambda s: 2 * s, lambda s: 2), (lambda s: 0.06, lambda s: 0)
glue = fevar.piecewise(u, [0.03], [holding, torn])
energy = (
    0.5 * fevar.square(fevar.gradient(basis)) - fevar.linear(u, pressure) + glue + fevar.bound(u, lower=0)
)
result = fevar.solve(energy, fixed=basis.get_dofs())
result.write("outputs/blister/solution.vtu", traction=result.multiplier(glue))
print(f"{result.status}: height {result.u.max():.4f}. {result.message}")

figure = Figure(figsize=(5.8, 5), layout="constrained")
axes = figure.add_subplot(title="opening, and the front of the tear", aspect="equal")
figure.colorbar(axes.tripcolor(x, y, basis.mesh.t.T, result.u, shading="gouraud"))
axes.tricontour(x, y, basis.mesh.t.T, result.u, [0.03], colors="#d1342f")
figure.savefig("outputs/blister/solution.png", dpi=110)
