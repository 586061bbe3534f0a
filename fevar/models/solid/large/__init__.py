"""Load steps at large deformation. Begin with `steps.py`."""
