"""Drawn assemblies of parts in contact, and a judge that shares no code with fevar's pairing."""

from assemblies.drawing import FAMILIES, drawn
from assemblies.judging import RIGHT, judged

__all__ = ["FAMILIES", "RIGHT", "drawn", "judged"]
