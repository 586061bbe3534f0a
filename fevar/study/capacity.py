"""Whether a problem will fit in memory, estimated before it is built."""

from typing import Any

from fevar.errors import InputError
from fevar.fem.mesh import Mesh
from fevar.linalg.memory import available_bytes
from fevar.models import model_class

MOST_UNKNOWNS = 10**9  # of `adapt`


def needed_bytes(model: str, settings: Any, mesh: Mesh, cells: float) -> float:
    return cells * model_class(model).bytes_per_cell(settings, mesh)


def require_room(model: str, settings: Any, mesh: Mesh, refinements: int) -> None:
    def cells(times: int) -> float:
        return len(mesh.cells) * 2.0 ** (mesh.dimension * min(times, 100))

    def fits(times: int) -> bool:
        return needed_bytes(model, settings, mesh, cells(times)) <= available_bytes()

    if not fits(refinements):
        most = next(times for times in range(100) if not fits(times)) - 1
        needed = needed_bytes(model, settings, mesh, cells(refinements))
        cause = f"refine = {refinements} gives" if refinements else "The mesh has"
        raise InputError(
            f"{cause} {cells(refinements):.3g} cells, which need about {needed / 1e9:.3g} GB of memory, and there "
            f"are {available_bytes() / 1e9:.3g} GB for this run. "
            + (f"At most refine = {most} fits." if most >= 0 else "Use a coarser mesh.")
        )


def adapt_warnings(model: str, settings: Any, mesh: Mesh) -> list[str]:
    """A run may end before it has as many unknowns as `adapt` allows. So only a number beyond all reach is refused."""
    unknowns = mesh.node_count * (mesh.dimension if model_class(model).unknown.is_vector else 1)
    most = unknowns * available_bytes() / needed_bytes(model, settings, mesh, len(mesh.cells))
    room = f"About {float(f'{most:.2g}'):,.0f} unknowns fit in memory."
    if (budget := settings.adapt or 0) > MOST_UNKNOWNS:
        raise InputError(f"adapt = {budget:,} is above the limit of {MOST_UNKNOWNS:,}. {room}")
    return [f"adapt = {budget:,} may be out of reach, and the refinement then stops short. {room}"] * (
        budget > most
    )
