"""PETSc as a back end. Rank 0 runs fevar, and all ranks share the matrices, the preconditioners and the solves.

| file | runs on | its job |
| --- | --- | --- |
| `solver`, `partition`, `outcome` | rank 0 | the `LinearSolver`, the rows that each rank gets, and its answers |
| `launcher`, `connection`, `messages`, `ranks` | all ranks | who serves whom, the messages, and the end of a run |
| `share`, `matrices`, `preconditioner`, `library` | all ranks | a rank's rows, and the calls to PETSc |

Importing `library`, or a file that imports it, starts PETSc. Only `connection` does that.
"""
