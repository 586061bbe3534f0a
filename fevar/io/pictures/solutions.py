"""Which picture shows each model's solution."""

import numpy as np
from matplotlib.figure import Figure

from fevar.io.digits import outward
from fevar.io.pictures.fields import field_figure
from fevar.models.solver import Step


def solution_figure(model: str, step: Step, remark: str) -> Figure:
    results, data, mesh = step.results, step.point_data, step.mesh
    if model == "contact":
        from fevar.io.pictures.contact import contact_figure

        title = (
            f"Contact force {results['contact_force']:.5g}, greatest pressure {results['max_pressure']:.4g}"
        )
        return contact_figure(step, title + remark)
    inside, name = None, ""
    if model == "one_laplacian":
        lower, upper = outward(results["lower_bound"], results["upper_bound"])
        inside, name = data["level_set"], "Cheeger set"
        title = rf"1-Laplacian:  $\lambda$ = {step.energy:.7g},   {lower} $\leq h \leq$ {upper}"
    elif model == "cheeger_cut":
        inside, name, title = data["u"] - 0.5, "smaller part", rf"Cheeger cut:  $\lambda$ = {step.energy:.7g}"
    elif model == "obstacle":
        inside, name, title = (
            data["contact_set"] - 0.5,
            "contact set",
            f"Obstacle problem:  energy {step.energy:.7g}",
        )
    elif model == "bingham":
        corners = mesh.cells.ravel()
        share = np.bincount(corners, np.repeat(step.cell_data["plug"], mesh.dimension + 1)) / np.bincount(
            corners
        )
        inside, name, title = share - 0.5, "plug", f"Bingham flow:  flow rate {results['flow_rate']:.6g}"
    else:
        title = rf"$p$-Laplacian:  $\lambda$ = {step.energy:.7g}"
    return field_figure(mesh, data["u"], "$u$", inside, name, title + remark)
