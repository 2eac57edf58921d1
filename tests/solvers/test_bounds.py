import numpy as np
import pytest
from hypothesis import given, settings

import ssvd
from ssvd.scoring.options import Preparation
from ssvd.scoring.prepare import Prepared
from ssvd.solvers import checks
from ssvd.solvers.bounds import residual_bound, value_bound
from ssvd.solvers.common import energy_bound, ky_fan
from ssvd.solvers.kernels.singles import single_precision
from tests import literal, paper
from tests.synthetic import KINDS, matrix, problems


def tightest_bound(a, s1, s2, k):
    return residual_bound(*single_precision(a), s1, s2, k, energy_bound(a, s1, s2), 0.0)


@settings(max_examples=300)
@given(problems(8))
def test_the_bound_holds_against_exhaustive_search(problem):
    a, *sizes = checks.scaled(problem[0])[0], *problem[1:]
    assert (
        value_bound(a, *sizes)
        >= tightest_bound(a, *sizes)
        >= literal.optimum(a, *sizes) * (1 - 1e-12)
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("k", [2, 3, 12])
def test_it_holds_where_rows_are_sampled_and_the_optimum_is_known(kind, k):
    planted = matrix(kind, 150, 40, np.random.default_rng(3))
    a = np.zeros((300, 270))
    a[::2, 100:140] = planted = checks.scaled(planted)[0]
    assert tightest_bound(a, 150, 40, k) >= ky_fan(planted, k) * (1 - 1e-12)


def test_it_is_tight_for_a_matrix_of_rank_one():
    a = np.outer(np.linspace(1, 2, 90), np.linspace(3, 1, 70))
    assert ssvd.solve(a, 30, 30, 10).gap < 1e-3


@pytest.mark.parametrize(
    "name",
    [
        "limb_loop.mp4",
        "flare_m1.6_2011-02-16.mp4",
        "fulldisk_m7.7_2012-07-19.mp4",
        "postflare_fits",
        "quiet_with_eclipses.mp4",
    ],
)
def test_real_frames_are_within_seventy_percent_of_it(data, name):
    prepared = Prepared(ssvd.load(data / "solar" / name), Preparation())
    assert max(ssvd.solve(prepared[p], 100, 100, 10).gap for p in prepared.spread(4)[1:]) < 0.7


@settings(max_examples=60)
@given(problems(7))
@pytest.mark.parametrize("rounding", [0, 1e-8])
def test_a_semidefinite_matrix_has_the_optimum_of_sparse_pca(rounding, problem):
    x, s, _, k = problem
    a = x @ x.T
    a += rounding * abs(a).max() * np.random.default_rng(0).normal(size=a.shape)
    optimum = literal.optimum(a, s, s, k)
    exact = ssvd.solve(a, s, s, k, algorithm="branch-and-cut")
    assert exact.value == pytest.approx(optimum, rel=1e-9 + 100 * rounding)
    assert exact.optimal or rounding
    assert min(exact.upper_bound, ssvd.solve(a, s, s, k).upper_bound) >= optimum * (1 - 1e-12)


def test_a_symmetric_matrix_that_is_not_semidefinite_may_choose_other_rows_than_columns():
    found = ssvd.solve([[1, 5], [5, 1]], 1, 1, 1, algorithm="branch-and-cut")
    assert (found.value, found.optimal) == (5, True)


def test_colon_is_proven_by_solve(data):
    found = ssvd.solve(
        paper.matrix(data, "Colon"), 5, 5, 2, algorithm="branch-and-cut", time_limit=30
    )
    assert (round(found.value, 4), found.optimal) == (1709.9575, True)
