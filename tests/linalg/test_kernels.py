"""The kernel of cvxopt's OpenBLAS. No test changes the real environment: it may be set for a reason."""

import json
import os
import subprocess
import sys

import pytest

from fevar.linalg.kernels import VARIABLE, avx2_kernel, instruction_sets

MODERN = {"sse3", "avx", "avx2", "fma", "avx512f"}


@pytest.mark.parametrize(
    ("given", "instructions", "within"),
    [
        ({}, MODERN, {VARIABLE: "Haswell"}),
        ({VARIABLE: "Nehalem"}, MODERN, {VARIABLE: "Nehalem"}),
        ({VARIABLE: ""}, MODERN, {VARIABLE: ""}),
        ({}, {"sse3", "avx"}, {}),
        ({}, {"avx2"}, {}),
    ],
)
def test_the_variable_is_set_only_for_the_import_and_never_over_the_users(given, instructions, within):
    environment, seen = dict(given), []

    def failing_import():
        with avx2_kernel(environment, instructions):
            seen.append(dict(environment))
            raise ImportError

    with pytest.raises(ImportError):
        failing_import()
    assert seen == [within]
    assert environment == given


def test_instruction_sets(tmp_path):
    (tmp_path / "x86").write_text("processor\t: 0\nflags\t\t: fpu avx2 fma\nvmx flags\t: ept\n")
    (tmp_path / "arm").write_text("processor\t: 0\nFeatures\t: fp asimd\n")
    assert instruction_sets(tmp_path / "x86") == {"fpu", "avx2", "fma"}
    assert instruction_sets(tmp_path / "arm") == instruction_sets(tmp_path / "none") == set()


def test_a_run_loads_cvxopt_with_that_kernel_and_leaves_the_environment():
    code = """
import json, os, sys
import fevar, threadpoolctl
from fevar.linalg import kernels
seen, choose = [], kernels.avx2_kernel
kernels.avx2_kernel = lambda *given: seen.append("cvxopt" in sys.modules) or choose(*given)
fevar.run("bingham")
own = [i["architecture"] for i in threadpoolctl.threadpool_info() if "cvxopt.libs/libopenblas" in i["filepath"]]
print(json.dumps([own, seen, os.environ.get(kernels.VARIABLE)]))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    own, was_loaded, variable = json.loads(done.stdout)
    assert variable == os.environ.get(VARIABLE)
    assert was_loaded == [False] * len(own)
    if variable is None and instruction_sets() >= {"avx2", "fma"}:
        assert own in ([], ["Haswell"])
