"""The row-wise hull: the paper's loop in a fixed norm, on an energy with structure."""
