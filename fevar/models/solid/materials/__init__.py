"""The body's materials. Each gives the energy of a load step, and the state that the step leaves behind."""
