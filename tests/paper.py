"""The figures of the paper's two tables, and its matrices."""

from ssvd.readers.matrices import load_matrix
from ssvd.readers.source import Source

FILES = {
    "Eisen-1": "eisen1.csv",
    "Eisen-2": "eisen2.csv",
    "Colon": "colon.mat",
    "Reddit": "reddit.npz",
}

# Matrix, s, k, the optimum, and the seconds that the paper's branch-and-cut took.
PCA_OPTIMA = [
    ("Eisen-1", 5, 2, 15.9771, 1), ("Eisen-1", 5, 3, 16.1501, 1), ("Eisen-1", 5, 4, 16.2399, 1),
    ("Eisen-1", 10, 2, 20.1578, 1), ("Eisen-1", 10, 3, 20.5690, 1), ("Eisen-1", 10, 4, 20.8163, 1),
    ("Eisen-1", 15, 2, 20.7619, 180), ("Eisen-1", 15, 3, 22.2571, 1),
    ("Eisen-1", 15, 4, 22.7143, 1),
    ("Eisen-2", 5, 2, 8.1438, 6), ("Eisen-2", 5, 3, 8.4338, 10), ("Eisen-2", 5, 4, 8.5467, 10),
    ("Eisen-2", 10, 2, 13.8929, 510), ("Eisen-2", 10, 3, 14.4792, 2095),
    ("Eisen-2", 10, 4, 14.7313, 3325),
    ("Colon", 5, 2, 1709.9575, 10), ("Colon", 5, 3, 1718.1590, 25), ("Colon", 5, 4, 1720.1219, 20),
    ("Colon", 10, 2, 2794.1404, 3951),
]  # fmt: skip

# Matrix, s1, s2, k, the value of the paper's local search, and its seconds.
LOCAL_SEARCH = [
    ("Eisen-1", 5, 10, 3, 18.08, 1), ("Eisen-1", 10, 15, 3, 21.11, 2),
    ("Eisen-1", 15, 20, 3, 22.53, 1), ("Eisen-2", 15, 20, 4, 21.41, 4),
    ("Eisen-2", 20, 25, 4, 25.32, 3), ("Eisen-2", 25, 30, 4, 28.83, 8),
    ("Colon", 30, 25, 5, 5987.91, 57), ("Colon", 35, 30, 5, 6724.51, 23),
    ("Colon", 40, 35, 5, 7405.59, 27), ("Reddit", 40, 35, 6, 4364.84, 403),
    ("Reddit", 45, 40, 6, 4654.04, 1052), ("Reddit", 50, 45, 6, 4809.57, 922),
]  # fmt: skip


def matrix(data, name):
    return load_matrix(Source(data / "matrices" / FILES[name], name)).values
