"""Douglas–Rachford splitting as the inner algorithm of the paper's loop, for the stiffness and mass norms."""
