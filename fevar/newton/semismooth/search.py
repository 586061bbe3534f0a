"""The length of a semismooth step where a material yields, so that its linearisation holds only nearby.

The other laws' forces are kept at their values at the step's end. The step then descends on a smooth convex function:
the energy, with the work of those forces. That holds under Coulomb's law too.
"""

from collections.abc import Sequence

import numpy as np

from fevar.arrays import Array
from fevar.energy.evaluation import Evaluation
from fevar.newton.semismooth.laws import Law
from fevar.newton.semismooth.parameters import SEARCH


def step_length(start: Evaluation, end: Evaluation, laws: Sequence[Law], forces: Sequence[Array]) -> float:
    """At most 1. The slope of that function has then all but vanished, or is still negative.

    A mechanism's step has no length of its own, so it ends once a gap has closed.
    """
    move, rest, yielding = end.x - start.x, 0.0, []
    is_mechanism, gaps = np.abs(move).max() > SEARCH.mechanism * start.largest > 0, []
    for law, y, there, force in zip(laws, start.samples, end.samples, forces):
        if law.is_smooth:
            yielding.append((law, y, there - y))
        else:
            rest += float(np.vdot(force, there - y))
            if is_mechanism and law.integral.integrand.kind == "half_line":
                gaps.append((law.stiffness * law.can_move * (force == 0), np.maximum(y, 0), there - y))
    rest, curvature = rest + float(start.gradient @ move), float((end.gradient - start.gradient) @ move)

    def slope(length: float) -> float:
        in_laws = sum(float(np.vdot(law.force(y + length * change), change)) for law, y, change in yielding)
        in_gaps = sum(float(np.vdot(c * np.minimum(y + length * change, 0), change)) for c, y, change in gaps)
        return rest + length * curvature + in_laws + in_gaps

    level = -SEARCH.flat * slope(0.0)
    if not slope(1.0) > level > 0:
        return 1.0
    low, high = 0.0, 1.0
    for _ in range(SEARCH.bisections):
        length = (low + high) / 2
        if abs(found := slope(length)) <= level:
            break
        low, high = (length, high) if found < 0 else (low, length)
    else:
        return high
    return length
