"""The version of fevar."""

__version__ = "0.1.0"
