"""Total-variation denoising: min ∫ ½(u − noisy)² + 0.004 |∇u|. Edges stay sharp."""

import numpy as np
import skfem
from matplotlib.figure import Figure

import fevar

refinements = 7
basis = skfem.Basis(skfem.MeshTri().refined(refinements), skfem.ElementTriP1())
x, y = basis.doflocs
clean = 1.0 * (np.hypot(x - 0.35, y - 0.6) < 0.22) + 0.6 * ((abs(x - 0.7) < 0.18) & (abs(y - 0.3) < 0.18))
noisy = clean + 0.3 * np.random.default_rng(0).standard_normal(basis.N)

variation = fevar.absolute(fevar.gradient(basis))
result = fevar.solve(0.5 * fevar.square(fevar.value(basis, nodal=True) - noisy) + 0.004 * variation)
result.write("outputs/denoising/solution.vtu", noisy=noisy, dual=result.multiplier(variation))
print(f"{result.status}: the error falls from {np.std(noisy - clean):.3f} to {np.std(result.u - clean):.3f}")

figure = Figure(figsize=(8, 4.5), layout="constrained")
for axes, (title, values) in zip(figure.subplots(1, 2), {"noisy": noisy, "denoised": result.u}.items()):
    axes.tripcolor(x, y, basis.mesh.t.T, values, shading="gouraud", cmap="gray", vmin=-0.3, vmax=1.3)
    axes.set(title=title, aspect="equal", xticks=[], yticks=[])
figure.savefig("outputs/denoising/solution.png", dpi=110)
