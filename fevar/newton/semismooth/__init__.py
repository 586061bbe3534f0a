"""The semismooth Newton method, which needs a good start and then ends exactly. Begin with `iteration.py`."""
