"""What `mpiexec` or `srun` has told this process. It is read from the environment, without starting MPI."""

import os
from typing import NamedTuple

# Of Open MPI; of MPICH, Intel MPI and `srun --mpi=pmi2`; and of `srun --mpi=pmix`.
_RANK_AND_SIZE = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("PMIX_RANK", "SLURM_STEP_NUM_TASKS"),
)
_JOB_PREFIXES = ("OMPI_COMM_WORLD_", "OMPI_MCA_ess", "OMPI_MCA_orte_", "OMPI_MCA_pmix", "PMI_", "PMIX_")
_TAKEN = "FEVAR_RANK_TAKEN"


class Place(NamedTuple):
    rank: int
    size: int


def place() -> Place | None:
    """None if no MPI launcher started this process."""
    for names in _RANK_AND_SIZE:
        values = [os.environ.get(name, "") for name in names]
        if all(value.isdecimal() for value in values):
            return Place(*map(int, values))
    return None


def take_place() -> Place | None:
    """The place, for the first process that asks. Its children inherit the variables, but are no ranks."""
    if os.environ.pop(_TAKEN, None):
        for name in [name for name in os.environ if name.startswith(_JOB_PREFIXES)]:
            del os.environ[name]
    if (found := place()) is not None:
        os.environ[_TAKEN] = "1"
    return found
