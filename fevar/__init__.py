"""Minimise nonsmooth finite-element energies."""
