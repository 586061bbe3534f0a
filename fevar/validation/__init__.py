"""The paper's benchmarks and exact finite-element solutions, as data."""
