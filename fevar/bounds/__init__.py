"""Guaranteed bounds on the Cheeger constant h of a meshed domain. docs/bounds.md has the argument."""
