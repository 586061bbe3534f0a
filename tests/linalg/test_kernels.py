"""The kernel and the threads of BLAS. No test changes the real environment: it may be set for a reason."""

import json
import os
import subprocess
import sys

import pytest
from scipy import sparse
from scipy.sparse.csgraph import laplacian
from threadpoolctl import threadpool_info

from fevar.linalg import factorize
from fevar.linalg.kernels import VARIABLE, avx2_kernel, instruction_sets
from fevar.linalg.parameters import CONDENSING
from fevar.linalg.threads import blas_threads, blas_threads_for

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


def threads():
    return max(library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas")


def test_only_a_large_factor_gets_the_threads_and_never_more_than_a_worker_has(monkeypatch, override):
    from cvxopt import cholmod

    seen, numeric, allowed = [], cholmod.numeric, threads()
    monkeypatch.setattr(cholmod, "numeric", lambda *given: seen.append(threads()) or numeric(*given))
    override(CONDENSING, threaded_order=100)
    small, large = (laplacian(grid_graph(count)) + sparse.eye_array(count**3) for count in (4, 14))
    with blas_threads_for(dense_order=0):
        factorize(small)
        factorize(large)
        seen.append(threads())
        with blas_threads(1):
            factorize(large)
    assert seen == [1, allowed, 1, 1]
    assert threads() == allowed


def grid_graph(count):
    line = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(count, count))
    return sparse.csr_array(sparse.kronsum(sparse.kronsum(line, line), line))
