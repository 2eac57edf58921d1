"""The exact solver for sparse PCA.

The paper's cut, f(S ∪ T) ≤ f(S) + Σ Aᵢᵢ over T, is the node bound of a depth-first search that
adds indices in order of falling diagonal. There the best T is simply the next few indices.
"""

from __future__ import annotations

import numpy as np

from ssvd.solvers.branch_and_cut import PROOF_TOLERANCE
from ssvd.solvers.common import Budget, Found, block, eigen_sum
from ssvd.solvers.greedy import greedy_pca
from ssvd.solvers.local_search import local_search_pca
from ssvd.solvers.selection import Matrix

_BATCH_CELLS = 2**19  # keeps the time between looks at the clock short


def branch_and_cut_pca(a: Matrix, s: int, k: int, budget: Budget, deficit: float) -> Found:
    """Prove the optimum, or return the best selection and a bound when time runs out.

    ``deficit`` is how far rounding has put the smallest eigenvalue below zero.
    """
    chosen = local_search_pca(a, greedy_pca(a, s, k, budget), k, 0.0, budget.part(0.9)).rows
    best = eigen_sum(block(a, chosen, chosen), k)
    order = np.argsort(-np.diag(a), kind="stable")
    a, n = block(a, order, order), len(a)
    running = np.concatenate([[0.0], np.cumsum(np.diag(a) + deficit)])
    # A node is (bound, indices so far, their value, first index that may be added).
    stack = [(float(running[s]), np.empty(0, np.intp), 0.0, 0)]
    while stack and budget.left() > 0:
        bound, so_far, value, first = stack.pop()
        closed = best * (1 + PROOF_TOLERANCE)
        if bound <= closed:
            continue
        size, missing = len(so_far) + 1, s - len(so_far)
        nexts = np.arange(first, n - missing + 1)
        cuts = value + running[nexts + missing] - running[nexts]
        nexts = nexts[cuts > closed]
        batch = max(1, _BATCH_CELLS // size**2)
        if len(nexts) > batch:
            stack.append((bound, so_far, value, int(nexts[batch])))
            nexts = nexts[:batch]
        if not len(nexts):
            continue
        sets = np.empty((len(nexts), size), np.intp)
        sets[:, :-1], sets[:, -1] = so_far, nexts
        values = np.linalg.eigvalsh(a[sets[:, :, None], sets[:, None, :]])[:, -k:].sum(axis=1)
        if missing == 1:
            if values.max() > closed:
                best, chosen = float(values.max()), order[sets[values.argmax()]]
            continue
        values += min(k, size) * deficit
        cuts = values + running[nexts + missing] - running[nexts + 1]
        for c in np.flatnonzero(cuts > closed)[::-1]:
            stack.append((float(cuts[c]), sets[c], float(values[c]), int(nexts[c]) + 1))
    closed = best * (1 + PROOF_TOLERANCE)
    upper = max([closed, *(node[0] for node in stack)])
    chosen = np.sort(chosen)
    return Found(chosen, chosen, upper=upper, finished=upper <= closed)
