"""The vocabulary of energies: samples, integrands, terms and their sums. It knows no solver."""
