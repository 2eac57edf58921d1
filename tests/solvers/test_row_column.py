import numpy as np
import pytest
from hypothesis import given, settings

import ssvd
from ssvd.scoring.options import Preparation
from ssvd.scoring.prepare import Prepared
from ssvd.solvers import checks, row_column
from ssvd.solvers.kernels.screen import tighten
from ssvd.solvers.kernels.sets import distinct
from tests import literal
from tests.synthetic import KINDS, matrix, problems


def assert_literal(a, s1, s2, k):
    rows, cols = literal.row_column(a, s1, s2, k)
    found = ssvd.solve(a, s1, s2, k)
    assert found.value == pytest.approx(literal.value(a, rows, cols, k), rel=1e-9, abs=0)
    assert (found.rows.tolist(), found.cols.tolist()) == (rows.tolist(), cols.tolist())


@settings(max_examples=400)
@given(problems(36))
def test_equals_the_literal_algorithm(problem):
    assert_literal(*problem)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("sizes", "scale"), [((60, 50, 8), 1e-20), ((45, 70, 45), 1e20), ((80, 64, 1), 1)]
)
def test_equals_it_where_both_screens_run(kind, sizes, scale):
    assert_literal(scale * matrix(kind, 80, 90, np.random.default_rng(1)), *sizes)


@pytest.mark.parametrize(
    ("name", "position", "lag"),
    [
        ("limb_loop.mp4", 100, 0),
        ("limb_loop.mp4", 440, 0),
        ("limb_loop.mp4", 250, 10),
        ("flare_m1.6_2011-02-16.mp4", 20, 0),
        ("flare_m1.6_2011-02-16.mp4", 75, 0),
        ("postflare_fits", 3, 0),
    ],
)
def test_equals_it_on_real_frames(data, name, position, lag):
    how = Preparation(difference="running", lag=lag) if lag else Preparation()
    a = Prepared(ssvd.load(data / "solar" / name), how)[position]
    assert_literal(a, 100, 100, 10)
    assert_literal(a, 20, 35, 3)


def assert_bounded(a, s1, s2, k):
    a = checks.scaled(a)[0]
    c = row_column.candidates(a, s1, s2)
    expected = literal.candidates(a, s1, s2)
    assert c.rows.chosen.tolist() == [rows.tolist() for rows, _ in expected]
    assert c.cols.chosen.tolist() == [cols.tolist() for _, cols in expected]
    values = np.array([literal.value(a, *pair, k) for pair in expected])
    upper = row_column.upper_bounds(c, np.arange(len(values)), k)
    assert np.all(upper >= values)
    # Bounds of losers stay loose. In rising order none loses, so every bound is at its tightest.
    tight, sides = np.full(len(values), np.inf), (*c.rows.for_kernels, *c.cols.for_kernels)
    tighten(*sides, np.arange(len(values)), np.argsort(values), k, tight, 0.0)
    assert np.all(tight >= values)
    assert np.all(tight <= values + 0.1 * values.max() + 1e-5)  # loosest where k passes the rank
    return upper, values


@settings(max_examples=200)
@given(problems(40))
def test_every_candidate_is_the_literal_one_and_under_its_bound(problem):
    assert_bounded(*problem)


@pytest.mark.parametrize("kind", KINDS)
def test_bounds_hold_for_large_selections(kind):
    assert_bounded(matrix(kind, 110, 120, np.random.default_rng(2)), 90, 80, 12)


@pytest.mark.parametrize("kind", ["image", "saturated", "low-rank", "islands", "spiky"])
@pytest.mark.parametrize("sizes", [(70, 64, 9), (40, 90, 4)])
def test_bounds_hold_where_neighbours_share_their_gram_matrix(kind, sizes):
    a = matrix(kind, 84, 100, np.random.default_rng(4))
    assert_bounded(a, *sizes)
    assert_literal(a, *sizes)


@pytest.mark.parametrize("brightness", [1e2, 1e4, 1e7])
def test_a_bright_line_that_has_left_does_not_spoil_later_bounds(brightness):
    random = np.random.default_rng(5)
    a = 1 + 0.01 * random.random((44, 160))
    a[3, ::7] *= brightness * random.random(23)
    a[3, a[3] < 2] = 0
    assert_bounded(a, 40, 150, 5)
    assert_literal(a, 40, 150, 5)


@pytest.mark.parametrize("sizes", [(2, 23, 2), (8, 10, 6), (17, 2, 2)])
def test_bounds_hold_for_candidates_that_are_nearly_dark(sizes):
    rows, cols = np.indices((30, 40))
    noise = 1 + np.random.default_rng(6).random(rows.shape)
    assert_bounded(noise * np.exp(-0.7 * (rows + cols)), *sizes)


def test_bounds_leave_few_candidates_of_a_real_frame(data):
    upper, values = assert_bounded(ssvd.load(data / "solar" / "limb_loop.mp4")[300], 100, 100, 10)
    assert len(np.unique(values[upper >= values.max()])) <= 5


@pytest.mark.parametrize("count", [1, 2, 7, 300])
def test_only_the_first_of_equal_candidates_is_kept(count):
    random = np.random.default_rng(count)
    rows, cols = (random.integers(0, 4, (count, n), np.uint64) << np.uint64(62) for n in (2, 1))
    row_mask, col_mask = np.uint64([[2**64 - 1, 2**63]]), np.uint64([[2**64 - 1]])
    firsts = np.unique(np.hstack([rows & row_mask, cols]), axis=0, return_index=True)[1]
    assert distinct(rows, row_mask, cols, col_mask).tolist() == sorted(firsts)


def test_column_candidates_win_ties():
    found = ssvd.solve([[0, 5], [5, 0]], 1, 1, 1)
    assert (found.rows.tolist(), found.cols.tolist()) == ([1], [0])
