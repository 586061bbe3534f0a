def sharp_subset(subsets, phi, tol, limits):
    return phi
