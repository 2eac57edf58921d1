import pytest

import ssvd
from tests import paper


@pytest.mark.parametrize(("name", "s", "k", "optimum"), [row[:4] for row in paper.PCA_OPTIMA])
def test_sparse_pca_optima_are_reproduced_and_proven(data, name, s, k, optimum):
    found = ssvd.sparse_pca(paper.matrix(data, name), s, k, algorithm="branch-and-cut")
    assert found.optimal
    assert round(found.value, 4) == optimum


@pytest.mark.parametrize(
    ("name", "s1", "s2", "k", "value"), [row[:5] for row in paper.LOCAL_SEARCH]
)
def test_local_search_reaches_the_papers_values(data, name, s1, s2, k, value):
    found = ssvd.solve(paper.matrix(data, name), s1, s2, k, algorithm="local-search")
    assert round(found.value, 2) >= value
