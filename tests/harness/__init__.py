"""A finer mesh never gives a worse answer, and nor does the same job in another guise.

Every model and method goes through three checks. A job is a function of a `Rung`, which says how to mesh, and of a
`Disguise`. It returns an `Outcome`, in its plain units.

| check | what holds |
| --- | --- |
| `check_ladder` | on finer, graded and one-sided meshes the verdict holds, the error falls, and the counts stay level |
| `check_disguise` | the answer stays under each `Disguise` |
| `check_drawn` | seeded jobs are right by a judge of their own |

`run_disguised` and `solve_disguised` put a problem file's table, or an energy, into a disguise.
"""

from harness.checks import Outcome, check_disguise, check_drawn, check_ladder
from harness.disguises import DISGUISES, PLAIN, Disguise, run_disguised, solve_disguised
from harness.meshes import COARSE, LADDER, UNIFORM, Rung

__all__ = [
    "COARSE",
    "DISGUISES",
    "LADDER",
    "PLAIN",
    "UNIFORM",
    "Disguise",
    "Outcome",
    "Rung",
    "check_disguise",
    "check_drawn",
    "check_ladder",
    "run_disguised",
    "solve_disguised",
]
