"""The paper's two tables, beside its values and times."""

from collections import Counter

import ssvd
from benchmarks.common import DATA, table, timed
from tests import paper


def main():
    matrices = {name: paper.matrix(DATA, name) for name in paper.FILES}
    ssvd.sparse_pca(matrices["Eisen-1"], 5, 2)  # load the compiled code
    ours, theirs = Counter(), Counter()

    def optima():
        for name, s, k, value, then in paper.PCA_OPTIMA:
            now, found = timed(ssvd.sparse_pca, matrices[name], s, k, algorithm="branch-and-cut")
            ours["19 optima"] += now
            theirs["19 optima"] += then
            yield (
                name,
                s,
                k,
                f"{found.value:.4f}",
                f"{value:.4f}",
                found.optimal,
                f"{now:.3f}",
                then,
            )

    def searches():
        for name, s1, s2, k, value, then in paper.LOCAL_SEARCH:
            now, found = timed(ssvd.solve, matrices[name], s1, s2, k, algorithm="local-search")
            ours[f"local search, {name}"] += now
            theirs[f"local search, {name}"] += then
            yield name, s1, s2, k, f"{found.value:.2f}", f"{value:.2f}", f"{now:.3f}", then

    times = ("seconds", "paper's seconds")
    table(("matrix", "s", "k", "value", "paper's", "proven", *times), optima())
    table(("matrix", "s1", "s2", "k", "value", "paper's", *times), searches())
    table(("together", *times), ((name, f"{ours[name]:.2f}", theirs[name]) for name in ours))


if __name__ == "__main__":
    main()
