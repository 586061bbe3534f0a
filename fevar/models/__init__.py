"""One module for each physical model, with its `Settings` and its `solve`."""

from importlib import import_module
from types import ModuleType

NAMES = ("one_laplacian", "cheeger_cut", "p_laplacian", "obstacle", "bingham", "contact")


def model_module(name: str) -> ModuleType:
    return import_module(f"fevar.models.{name}")
