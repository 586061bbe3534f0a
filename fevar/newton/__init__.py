"""The primal–dual Newton (interior-point) direction, as a method for the descent loop.

Begin with `method.py`, which holds one iteration. docs/method.md derives the formulas.
"""
