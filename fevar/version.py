"""The version of fevar."""

__version__ = "0.2.0"
