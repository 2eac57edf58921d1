"""The paper's algorithms, step by step, with an SVD for every evaluation: the reference.

Ties go to the lowest index. Sums that differ only by rounding count as tied.
"""

import itertools

import numpy as np

TIE = 1e-12


def value(a, rows, cols, k):
    return np.linalg.svd(a[np.ix_(rows, cols)], compute_uv=False)[:k].sum()


def top(scores, count, slack=None):
    order = np.argsort(-scores, kind="stable")
    if slack is None:
        return np.sort(order[:count])
    cut = scores[order[count - 1]]
    levelled = np.where(abs(scores - cut) <= slack(cut), cut, scores)
    return top(levelled, count)


def best(options, score):
    scores = np.array([score(option) for option in options])
    return options[np.argmax(scores >= scores.max() * (1 - TIE))]


def column_candidates(a, s1, s2):
    found = []
    for j in range(a.shape[1]):
        rows = top(abs(a[:, j]), s1)
        lengths = (a[rows] ** 2).sum(axis=0)
        found.append((rows, top(lengths, s2, lambda cut: (s1 + 4) * 2.0**-52 * cut)))
    return found


def candidates(a, s1, s2):
    return column_candidates(a, s1, s2) + [pair[::-1] for pair in column_candidates(a.T, s2, s1)]


def row_column(a, s1, s2, k):
    return best(candidates(a, s1, s2), lambda pair: value(a, *pair, k))


def _from_vector(a, u, s1, s2):
    rows = top(abs(u), s1, lambda cut: 1e-10 * abs(u).max())
    weights = abs(u[rows] @ a[rows])
    return rows, top(weights, s2, lambda cut: 1e-10 * weights.max())


def spectral(a, s1, s2, k):
    u, _, vt = np.linalg.svd(a, full_matrices=False)
    both = [_from_vector(a, u[:, 0], s1, s2), _from_vector(a.T, vt[0], s2, s1)[::-1]]
    return best(both, lambda pair: value(a, *pair, k))


def others(size, chosen):
    return [i for i in range(size) if i not in chosen]


def greedy(a, s1, s2, k):
    i, j = np.unravel_index(abs(a).argmax(), a.shape)
    rows, cols = [i], [j]
    for step in range(2, max(s1, s2) + 1):
        rank = min(step, k)
        if step <= s1:
            rows.append(best(others(len(a), rows), lambda i: value(a, [*rows, i], cols, rank)))  # noqa: B023
        if step <= s2:
            cols.append(best(others(a.shape[1], cols), lambda j: value(a, rows, [*cols, j], rank)))  # noqa: B023
    return np.sort(rows), np.sort(cols)


def local_search(a, s1, s2, k):
    rows, cols = map(list, greedy(a, s1, s2, k))
    current, improved = value(a, rows, cols, k), True
    while improved:
        improved = False
        for side, size in ((rows, a.shape[0]), (cols, a.shape[1])):
            side.sort()
            for slot in range(len(side)):
                for outsider in others(size, side):
                    held, side[slot] = side[slot], outsider
                    trial = value(a, rows, cols, k)
                    if trial > current * (1 + 4 * TIE):
                        current, improved = trial, True
                    else:
                        side[slot] = held
    return np.sort(rows), np.sort(cols)


def better_side(a, pair, k):
    return best(pair, lambda side: value(a, side, side, k))


def row_column_pca(a, s, k):
    return better_side(a, best(column_candidates(a, s, s), lambda pair: value(a, *pair, k)), k)


def spectral_pca(a, s, k):
    return better_side(a, _from_vector(a, np.linalg.eigh(a)[1][:, -1], s, s), k)


def greedy_pca(a, s, k):
    chosen = []
    for _ in range(s):
        chosen.append(
            best(others(len(a), chosen), lambda i: value(a, [*chosen, i], [*chosen, i], k))
        )
    return np.sort(chosen)


def blocks(a, s1, s2):
    """Every s1 × s2 submatrix."""
    rows = np.array(list(itertools.combinations(range(a.shape[0]), s1)))
    cols = np.array(list(itertools.combinations(range(a.shape[1]), s2)))
    return a[rows[:, None, :, None], cols[None, :, None, :]]


def optimum(a, s1, s2, k):
    return np.linalg.svd(blocks(a, s1, s2), compute_uv=False)[..., :k].sum(axis=-1).max()


def optimum_pca(a, s, k):
    return max(value(a, c, c, k) for c in itertools.combinations(range(len(a)), s))
