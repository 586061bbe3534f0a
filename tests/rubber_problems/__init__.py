"""Drawn jobs of rubber in contact, and a judge that finds their forces with its own law and its own gaps."""

from rubber_problems.drawing import drawn
from rubber_problems.judging import RIGHT, judged

__all__ = ["RIGHT", "drawn", "judged"]
