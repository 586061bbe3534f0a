"""From a problem to its minimiser. `prepare` rewrites it, `attempts` tries the methods, and `verdict` judges."""
