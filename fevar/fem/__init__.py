"""Meshes, and scikit-fem bases turned into sparse operators and weights."""
