"""Greedy and local search against their literal versions, on matrices with ties and low rank."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ssvd
from ssvd.scoring.workers import cores
from ssvd.solvers.additions import rounding
from ssvd.solvers.kernels.updates import rank_one_update
from tests import literal
from tests.synthetic import KINDS, matrix, problems


def assert_literal(a, s1, s2, k):
    for name, reference in (("greedy", literal.greedy), ("local-search", literal.local_search)):
        found, (rows, cols) = ssvd.solve(a, s1, s2, k, algorithm=name), reference(a, s1, s2, k)
        assert (found.rows.tolist(), found.cols.tolist()) == (list(rows), list(cols)), name


@settings(max_examples=200)
@given(problems(18))
def test_small_problems(problem):
    assert_literal(*problem)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("shape", "sizes"), [((29, 28), (25, 24, 6)), ((9, 52), (3, 48, 2)), ((52, 9), (48, 3, 3))]
)
def test_problems_that_take_many_updates(kind, shape, sizes):
    assert_literal(matrix(kind, *shape, np.random.default_rng(sizes)), *sizes)


def test_rows_that_tie_without_being_equal():
    """Each row is a turn of the first, so many selections share their singular values."""
    first = np.random.default_rng(0).integers(0, 4, 14)
    assert_literal(np.array([np.roll(first, n) for n in range(14)], float), 6, 14, 3)
    assert_literal(np.kron(np.eye(4), np.ones((3, 3))), 7, 5, 3)


@settings(max_examples=200)
@given(st.integers(0, 2**32), st.integers(1, 40), st.sampled_from([0, 1e-15, 1e-9, 1]))
def test_an_update_is_within_the_rounding_that_the_searches_allow_for(seed, size, spread):
    random = np.random.default_rng(seed)
    poles = np.sort(random.integers(-2, 3, size) + spread * random.normal(size=size))[::-1].copy()
    z = random.normal(size=size) * random.choice([0, 1e-20, 1e-12, 1e-6, 1, 100], size)
    values, vectors = rank_one_update(poles, z)
    error = rounding(size, abs(poles).max() + z @ z)
    assert np.all(np.diff(values) <= 0)
    assert np.linalg.norm(vectors @ vectors.T - np.eye(size), 2) <= rounding(size, 1)
    rebuilt = vectors.T * values @ vectors
    assert np.linalg.norm(rebuilt - np.diag(poles) - np.outer(z, z), 2) <= error


def test_a_search_holds_blas_to_one_thread_and_lets_it_go():
    script = """
import numpy as np, ssvd
from threadpoolctl import threadpool_info
from ssvd.solvers import api
def threads():
    print(*{each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"})
api.greedy = lambda a, *sizes: threads() or api.row_column(a, *sizes[:3])
ssvd.solve(np.eye(4), 2, 2, 1, algorithm="greedy")
threads()
"""
    two = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=two, text=True)
    assert printed.split() == ["1", str(min(2, cores()))]
