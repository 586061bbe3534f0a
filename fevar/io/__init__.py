"""Meshes and problem files in; VTU, JSON, CSV and pictures out."""
