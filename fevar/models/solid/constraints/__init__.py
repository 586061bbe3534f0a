"""Supports, hubs and bolts: exact linear constraints, which a change of the unknowns turns into fixed values."""
