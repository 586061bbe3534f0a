"""The methods for an energy that is smooth but not convex, with kinks on rows that move. Begin with `interface.py`."""
