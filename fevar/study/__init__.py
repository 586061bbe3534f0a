"""A run from problem to results: refinement, load steps, restarts and sweeps."""
