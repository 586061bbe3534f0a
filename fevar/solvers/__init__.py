"""From an energy to a result: the choice of method, condensation, warm starts and multipliers."""
