"""The choice of kernel for the OpenBLAS in cvxopt's Linux wheel.

That library is of 2021. On an Intel processor that it does not know, it takes a kernel without AVX, which factorises
3D matrices three times more slowly. It reads the variable OPENBLAS_CORETYPE once, when it is loaded.
"""

import os
import sys
from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

VARIABLE = "OPENBLAS_CORETYPE"
AVX2_KERNEL, ITS_INSTRUCTIONS = "Haswell", {"avx2", "fma"}


def load_cvxopt() -> None:
    """Call this before cvxopt is imported. NumPy's and SciPy's OpenBLAS keep the kernels of their own choice."""
    if "cvxopt" not in sys.modules and _has_own_openblas():
        with avx2_kernel(os.environ, instruction_sets()):
            import_module("cvxopt")


@contextmanager
def avx2_kernel(environment: MutableMapping[str, str], instructions: set[str]) -> Iterator[None]:
    """Within this, the variable names the AVX2 kernel, if the processor can run that and the user has not chosen."""
    if VARIABLE in environment or not ITS_INSTRUCTIONS.issubset(instructions):
        yield
        return
    environment[VARIABLE] = AVX2_KERNEL
    try:
        yield
    finally:
        environment.pop(VARIABLE, None)


def instruction_sets(description: Path = Path("/proc/cpuinfo")) -> set[str]:
    """Those that Linux lists for the first x86 processor. There are none elsewhere."""
    with suppress(OSError), description.open(errors="replace") as lines:
        return next((set(line.split()[2:]) for line in lines if line.startswith("flags")), set())
    return set()


def _has_own_openblas() -> bool:
    spec = find_spec("cvxopt")
    if spec is None or spec.origin is None:
        return False
    return any((Path(spec.origin).parents[1] / "cvxopt.libs").glob("libopenblas*"))
