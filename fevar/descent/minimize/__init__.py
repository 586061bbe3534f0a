"""`fevar.minimize`: the descent for a function without structure, in a quasi-Newton norm."""
