"""The result of a run: its summary, its fields, and its files and pictures."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.quadratic import node_points, nodes_of
from fevar.io.folder import staged
from fevar.io.pictures.sketch import Drawing, Sketch, drawn_here
from fevar.io.tables import write_csv
from fevar.io.vtu import write_pvd, write_vtu
from fevar.models import model_class
from fevar.models.step import Curve, Step

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Solution:
    """What `fevar.run` returns.

    Each key of `summary` is an attribute and an item too: ``solution.status``, ``solution["results"]``.

    Attributes
    ----------
    summary : dict
        The content of summary.json.
    points, cells : arrays
        The mesh that was solved on: (nodes, 3) coordinates, and the node numbers of each cell.
        At order 2, the nodes on the edges follow the vertices, in both.
    fields : dict
        Name → array with a row for each node or each cell, as in solution.vtu; of the last load step.
    history : list of dict
        The rows of history.csv.
    """

    def __init__(self, summary: dict[str, Any], steps: list[Step], history: list[dict[str, Any]]) -> None:
        self.summary, self.history, self._steps = summary, history, steps

    def __getitem__(self, key: str) -> Any:
        return self.summary[key]

    def __getattr__(self, name: str) -> Any:
        if name in self.__dict__.get("summary", ()):
            return self.summary[name]
        raise AttributeError(f"A solution has no attribute {name!r}.")

    def __repr__(self) -> str:
        return f"<Solution of {self.model}: {self.status}, energy {self.energy!r}, {self.dofs} unknowns>"

    def _repr_png_(self) -> bytes:
        """For notebooks."""
        from fevar.io.pictures.style import as_png

        return as_png(self.plot())

    @property
    def points(self) -> Array:
        mesh = self._steps[-1].mesh
        return mesh.to_space(node_points(mesh))

    @property
    def cells(self) -> Array:
        mesh = self._steps[-1].mesh
        return nodes_of(mesh, mesh.cells)

    @property
    def fields(self) -> dict[str, Array]:
        return self.fields_at(-1)

    def fields_at(self, step: int) -> dict[str, Array]:
        """The `fields` of one load step.

        Parameters
        ----------
        step : int
            Its number, counted from 0 as in ``summary["steps"]``.
        """
        point_data, cell_data = _in_space(self._steps[step])
        return point_data | cell_data

    def plot(self, name: str = "solution") -> "Figure":
        """A Matplotlib figure, as ``fevar run`` writes it.

        Parameters
        ----------
        name : str
            "solution", "convergence", "force_displacement" or "bounds".
        """
        if name not in self._pictures():
            raise InputError(
                f"This solution has the pictures {', '.join(self._pictures())}, and no {name!r}."
            )
        return self._sketch(name).figure()

    def _sketch(self, name: str) -> Sketch:
        status = self.status.replace("_", " ")
        if name == "solution":
            remark, last = "" if status == "converged" else f"\nnot converged: {status}", self._steps[-1]
            shown = replace(last, finer=None, bracket=None, proofs={})  # those are large, and are not drawn
            picture = model_class(self.model).picture(last)
            return Sketch("solutions", "solution_figure", (picture, shown, remark), len(last.mesh.cells))
        if name == "convergence":
            solver = self.settings["solver"]
            title = f"{self.model}, {self.dofs:,} unknowns, {solver['norm']} norm: {status}"
            return Sketch("curves", "convergence_figure", (self.history, solver["tol"], title))
        if name == "bounds":
            return Sketch(
                "curves", "bounds_figure", (self.levels, "Guaranteed bounds under adaptive refinement")
            )
        stages = [step.stage for step in self._steps if step.status == "converged"]
        title = "Force against displacement, by load step"
        return Sketch("curves", "force_figure", (self._curves(), stages, title))

    def write(self, folder: str | os.PathLike[str], plot: bool = True) -> Path:
        """Write the files of `fevar run` into `folder`, in the place of an earlier run's, and return where they are.

        That is a folder inside `folder`, with a warning, if another program holds an earlier file open.

        Parameters
        ----------
        folder : str or path
            It is made if it does not exist.
        plot : bool
            Whether to draw the pictures too.
        """
        return self._write(Path(folder), drawn_here if plot else None)

    def _write(self, folder: Path, drawing: Drawing | None) -> Path:
        with staged(folder, self.summary) as staging:
            scratch, pictures = staging.scratch, self._pictures() if drawing else []
            drawn = (drawing or drawn_here)([self._sketch(name) for name in pictures])
            points, cells, last = self.points, self.cells, self._steps[-1]
            names = (
                [f"solution_{n:04d}.vtu" for n in range(1, len(self._steps) + 1)]
                if "steps" in self.summary
                else ["solution.vtu"]
            )
            for name, step in zip(names, self._steps):
                write_vtu(scratch / name, points, cells, *_in_space(step))
            if "steps" in self.summary:
                write_pvd(
                    scratch / "solution.pvd", [(step.t, name) for name, step in zip(names, self._steps)]
                )
            for name, (vertices, simplices, at_points, in_cells) in last.proofs.items():
                vectors = {key: last.mesh.field_in_space(values) for key, values in at_points.items()}
                write_vtu(scratch / f"{name}.vtu", last.mesh.to_space(vertices), simplices, vectors, in_cells)
            write_csv(scratch / "history.csv", self.history)
            for table in {"steps", "levels"}.intersection(self.summary):
                write_csv(scratch / f"{table}.csv", self.summary[table])
            for name, png in zip(pictures, drawn()):
                (scratch / f"{name}.png").write_bytes(png)
        return staging.folder

    def _curves(self) -> dict[Curve, list[tuple[float, float]]]:
        """Each drive by axis, unless it stays at rest; or the one force and displacement that describe them."""
        steps = [step for step in self._steps if step.status == "converged"]
        by_label = {label: [step.curves[label] for step in steps] for label in self._steps[0].curves}
        moving = {label: points for label, points in by_label.items() if any(travel for travel, _ in points)}
        return moving or {
            Curve(""): [(step.results["displacement"], step.results["force"]) for step in steps]
        }

    def _pictures(self) -> list[str]:
        names = ["solution", "convergence"] + ["force_displacement"] * ("steps" in self.summary)
        return names + ["bounds"] * ("levels" in self.summary and "lower_bound" in self.results)


def write_solution(solution: Solution, folder: Path, drawing: Drawing | None) -> Path:
    """As `Solution.write`, with the pictures drawn in this way, or not at all."""
    return solution._write(folder, drawing)


def _in_space(step: Step) -> tuple[dict[str, Array], dict[str, Array]]:
    point_data, cell_data = (
        {name: step.mesh.field_in_space(values) for name, values in data.items()}
        for data in (step.point_data, step.cell_data)
    )
    return point_data, cell_data
