"""Drawn elastoplastic problems, and a judge that replays their results with its own law, in tensors."""

from plastic_problems.drawing import drawn
from plastic_problems.judging import RIGHT, judged

__all__ = ["RIGHT", "drawn", "judged"]
