"""The physical models, each a `Model`, by name. A model's module is imported on first use."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fevar.models.interface import Model

_HOMES = {
    "one_laplacian": ("one_laplacian", "OneLaplacian"),
    "cheeger_cut": ("cheeger_cut", "CheegerCut"),
    "p_laplacian": ("p_laplacian", "PLaplacian"),
    "obstacle": ("obstacle", "Obstacle"),
    "bingham": ("bingham", "Bingham"),
    "contact": ("solid.model", "Solid"),
}
NAMES = tuple(_HOMES)


def model_class(name: str) -> "type[Model[Any, Any, Any]]":
    module, attribute = _HOMES[name]
    return getattr(import_module(f"fevar.models.{module}"), attribute)
