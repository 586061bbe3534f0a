"""Pictures of solutions and of their convergence. Importing this package imports Matplotlib."""
