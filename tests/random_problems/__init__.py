"""Seeded random convex problems, on which fevar's verdict is judged against Clarabel.

A problem is drawn in units of order 1, where its reference is assembled from scikit-fem's shape functions
without fevar. fevar gets it in the drawn units. Both points are then judged in long double.

    check(17)                  # a row with the verdict
    check(17, start="zero")    # keywords override the drawn features, and change nothing else
"""

from random_problems.judging import Verdict, case, check, judged

__all__ = ["Verdict", "case", "check", "judged"]
