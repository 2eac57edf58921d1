import pickle
import threading

import numpy as np
import pytest
from hypothesis import given, settings

import ssvd
from ssvd.errors import Cancelled
from ssvd.solvers.catalogue import ALGORITHMS
from ssvd.solvers.examples import worst_cases
from tests import literal
from tests.synthetic import matrix, problems

DISTINCT = ("normal", "image", "low-rank", "saturated")  # their leading vector is unique


def assert_honest(a, found, optimum):
    slack = 1e-9 * optimum
    u, sigma, v = found.factors()
    assert found.value <= optimum + slack
    assert found.upper_bound >= optimum * (1 - 1e-12)
    assert not found.optimal or found.value >= optimum - 2 * slack
    assert (found.guarantee is None) == ALGORITHMS[found.algorithm].baseline
    assert found.value >= (found.guarantee or 0) * optimum - slack
    for vectors, chosen in ((u, found.rows), (v, found.cols)):
        assert np.all(np.diff(chosen) > 0)
        assert np.allclose(vectors.T @ vectors, np.eye(found.k))
        assert not np.delete(vectors, chosen, axis=0).any()
    assert np.trace(u.T @ a @ v) == pytest.approx(found.value, rel=1e-9, abs=0)
    assert sigma.sum() == pytest.approx(found.value, rel=1e-9, abs=0)


@settings(max_examples=150)
@given(problems(8))
def test_every_algorithm_against_exhaustive_search(problem):
    a, s1, s2, k = problem
    optimum = literal.optimum(*problem)
    found = {name: ssvd.solve(*problem, algorithm=name) for name in ALGORITHMS}
    for selection in found.values():
        assert (len(selection.rows), len(selection.cols), selection.k) == (s1, s2, k)
        assert_honest(a, selection, optimum)
    assert found["branch-and-cut"].optimal
    energy = np.sum(a[np.ix_(found["frobenius"].rows, found["frobenius"].cols)] ** 2)
    assert energy >= (literal.blocks(a, s1, s2) ** 2).sum(axis=(2, 3)).max() * (1 - 1e-9)


@settings(max_examples=120)
@given(problems(9))
def test_every_pca_algorithm_against_exhaustive_search(problem):
    x, s, _, k = problem
    a = x @ x.T
    optimum = literal.optimum_pca(a, s, k)
    for name in ALGORITHMS:
        found = ssvd.sparse_pca(a, s, k, algorithm=name)
        assert found.rows.tolist() == found.cols.tolist()
        assert len(found.rows) == s
        assert_honest(a, found, optimum)
        assert found.optimal or name != "branch-and-cut"


@pytest.mark.parametrize("seed", range(12))
def test_exact_methods_where_their_starting_point_is_not_enough(seed):
    a = np.random.default_rng(seed).normal(size=(10, 11))
    assert ssvd.solve(a, 4, 5, 3, algorithm="branch-and-cut").value == pytest.approx(
        literal.optimum(a, 4, 5, 3)
    )
    found = ssvd.solve(a, 4, 5, 3, algorithm=1)
    energy = (literal.blocks(a, 4, 5) ** 2).sum(axis=(2, 3)).max()
    assert np.sum(a[np.ix_(found.rows, found.cols)] ** 2) == pytest.approx(energy)
    r = np.corrcoef(np.random.default_rng(seed).normal(size=(14, 20)))
    assert ssvd.sparse_pca(r, 5, 2, algorithm="branch-and-cut").value == pytest.approx(
        literal.optimum_pca(r, 5, 2)
    )


def pairs(found):
    return found.rows.tolist(), found.cols.tolist()


@settings(max_examples=150)
@given(problems(50, DISTINCT))
def test_spectral_equals_the_literal_one(problem):
    assert pairs(ssvd.solve(*problem, algorithm=3)) == tuple(map(list, literal.spectral(*problem)))


def test_the_searches_equal_the_literal_ones_on_a_real_frame(data):
    a = ssvd.load(data / "solar" / "limb_loop.mp4")[400]
    for name, reference in ((3, literal.spectral), (4, literal.greedy), (5, literal.local_search)):
        assert pairs(ssvd.solve(a, 12, 15, 4, algorithm=name)) == tuple(
            map(list, reference(a, 12, 15, 4))
        )


@settings(max_examples=80)
@given(problems(16, DISTINCT))
def test_pca_versions_equal_the_literal_ones(problem):
    x, s, _, k = problem
    a = x @ x.T
    for name, reference in (
        (2, literal.row_column_pca),
        (3, literal.spectral_pca),
        (4, literal.greedy_pca),
    ):
        chosen = reference(a, s, k)
        expected = literal.value(a, chosen, chosen, k)
        assert ssvd.sparse_pca(a, s, k, algorithm=name).value == pytest.approx(
            expected, rel=1e-9, abs=0
        )


def swaps(chosen, size):
    for slot in range(len(chosen)):
        for outsider in literal.others(size, chosen):
            yield [*np.delete(chosen, slot), outsider]


@settings(max_examples=100)
@given(problems(14))
@pytest.mark.parametrize("delta", [0, 0.02])
def test_no_swap_improves_local_search(delta, problem):
    a, s1, _, k = problem
    found = ssvd.solve(*problem, algorithm=5, delta=delta)
    limit = found.value * (1 + delta) * (1 + 1e-10)
    assert all(literal.value(a, rows, found.cols, k) <= limit for rows in swaps(found.rows, len(a)))
    assert all(
        literal.value(a, found.rows, cols, k) <= limit for cols in swaps(found.cols, a.shape[1])
    )
    pca = ssvd.sparse_pca(a @ a.T, s1, k, delta=delta)
    limit = pca.value * (1 + delta) * (1 + 1e-10)
    assert all(literal.value(a @ a.T, both, both, k) <= limit for both in swaps(pca.rows, len(a)))


def test_local_search_from_a_given_start():
    a = matrix("normal", 30, 30, np.random.default_rng(0))
    start = ssvd.solve(a, 8, 8, 3)
    assert ssvd.solve(a, 8, 8, 3, algorithm=5, start=start).value > start.value
    assert pairs(ssvd.solve(a, 8, 8, 3, algorithm=5, start=start, delta=10)) == pairs(start)


def test_a_poor_start_earns_no_guarantee():
    found = ssvd.solve(np.diag([1.0, 100.0]), 1, 1, 1, algorithm=5, start=([0], [0]))
    assert (found.value, found.guarantee, found.optimal) == (1, None, False)
    assert found.upper_bound >= 100


@pytest.mark.parametrize("example", worst_cases(), ids=lambda example: example.title)
def test_guarantees_hold_on_the_worst_cases(example):
    sizes = (example.s1, example.k) if example.pca else (example.s1, example.s2, example.k)
    run = ssvd.sparse_pca if example.pca else ssvd.solve
    for name in ALGORITHMS:
        assert_honest(example.matrix, run(example.matrix, *sizes, algorithm=name), example.optimum)
    assert run(example.matrix, *sizes, algorithm="branch-and-cut").value == pytest.approx(
        example.optimum
    )


@pytest.mark.parametrize("name", ["frobenius", "local-search", "branch-and-cut"])
def test_at_the_time_limit_the_answer_is_valid_and_unproven(name):
    a = matrix("normal", 232, 292, np.random.default_rng(0))
    found = ssvd.solve(a, 100, 100, 10, algorithm=name, time_limit=0.1)
    assert (found.finished, found.optimal, found.guarantee) == (False, False, None)
    assert found.value == pytest.approx(literal.value(a, found.rows, found.cols, 10))
    assert found.gap == found.upper_bound / found.value - 1 > 0


@pytest.mark.parametrize("seed", range(5))
def test_a_bound_at_the_time_limit_is_valid(seed):
    a = np.random.default_rng(seed).normal(size=(9, 10))
    for limit in (1e-9, 0.005):
        for name in ("frobenius", "branch-and-cut"):
            assert ssvd.solve(
                a, 4, 5, 2, algorithm=name, time_limit=limit
            ).upper_bound >= literal.optimum(a, 4, 5, 2)
            assert ssvd.sparse_pca(
                a @ a.T, 5, 2, algorithm=name, time_limit=limit
            ).upper_bound >= literal.optimum_pca(a @ a.T, 5, 2)


def test_leverage_sampling_follows_its_seed():
    a = matrix("normal", 40, 40, np.random.default_rng(0))
    draws = [pairs(ssvd.solve(a, 5, 5, 2, algorithm="leverage", seed=seed)) for seed in (1, 1, 2)]
    assert draws[0] == draws[1] != draws[2]


def test_the_baselines_find_a_planted_block():
    a = 1e-6 * matrix("normal", 30, 30, np.random.default_rng(0))
    a[4:7, 10:13] += np.eye(3)
    for name in ("leverage", "max-volume"):
        assert pairs(ssvd.solve(a, 3, 3, 3, algorithm=name)) == ([4, 5, 6], [10, 11, 12])


def test_a_search_can_be_cancelled():
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(Cancelled):
        ssvd.solve(np.eye(9), 4, 4, 2, algorithm="branch-and-cut", cancel=cancel)


def test_a_selection_can_be_pickled_and_outlives_changes_to_its_matrix():
    a = np.diag([1.0, 2.0, 3.0])
    found = ssvd.solve(a, 2, 2, 2, algorithm="branch-and-cut")
    a[:] = 0
    assert pickle.loads(pickle.dumps(found)).factors()[1].tolist() == [3, 2]


@pytest.mark.parametrize(
    ("a", "sizes", "options", "message"),
    [
        (np.eye(3), (4, 1, 1), {}, r"s1 must be between 1 and 3 \(the number of rows\), not 4"),
        (np.eye(3), (1, 0, 1), {}, "s2 must be between"),
        (np.eye(3), (2, 3, 3), {}, "k must be between 1 and 2"),
        (np.eye(3), (1.5, 1, 1), {}, "s1 must be a whole number"),
        (np.eye(3), (True, 1, 1), {}, "s1 must be a whole number"),
        ([[1, np.nan]], (1, 1, 1), {}, "row 0, column 1 is nan"),
        ([[1, -np.inf]], (1, 1, 1), {}, "must be finite"),
        ([1, 2], (1, 1, 1), {}, "must be 2-D"),
        ([[1], [2, 3]], (1, 1, 1), {}, "real numbers"),
        ([[1j]], (1, 1, 1), {}, "real numbers"),
        ([["1"]], (1, 1, 1), {}, "real numbers"),
        (np.zeros((0, 3)), (1, 1, 1), {}, "empty"),
        (np.eye(3), (1, 1, 1), {"algorithm": 6}, r"algorithm must be one of frobenius \(1\)"),
        (np.eye(3), (1, 1, 1), {"time_limit": 0}, "time_limit must be above 0"),
        (np.eye(3), (1, 1, 1), {"delta": 0.1}, "options of local-search"),
        (np.eye(3), (2, 2, 1), {"algorithm": 5, "start": ([0, 0], [1, 2])}, "2 different rows"),
    ],
)
def test_bad_arguments(a, sizes, options, message):
    with pytest.raises(ValueError, match=message):
        ssvd.solve(a, *sizes, **options)


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
@pytest.mark.parametrize(
    ("a", "message"),
    [
        ([[1, 2, 3]], "square"),
        ([[2, 1], [0, 2]], "symmetric"),
        ([[1, 2], [2, 1]], "semidefinite"),
        ([[1, 0], [0, -1e-4]], "semidefinite"),
    ],
)
def test_sparse_pca_refuses_other_matrices(a, message, scale):
    with pytest.raises(ValueError, match=message):
        ssvd.sparse_pca(scale * np.array(a), 1, 1)


def test_sparse_pca_allows_for_rounding():
    x = np.random.default_rng(0).normal(size=(12, 3)).astype(np.float32)
    found = ssvd.sparse_pca(x @ x.T, 4, 2, algorithm="branch-and-cut")
    assert found.optimal
    assert found.value == pytest.approx(literal.optimum_pca((x @ x.T).astype(float), 4, 2))
