"""The primal–dual interior-point method. Begin with `iteration.py`, which holds one iteration."""
