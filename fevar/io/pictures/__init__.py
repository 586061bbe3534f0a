"""Pictures of solutions and of their convergence. Every module but `sketch` imports Matplotlib."""
