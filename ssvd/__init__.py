"""Find solar flares in movies and image sequences, with the sparse truncated SVD.

Start with `analyse` for one recording, or `survey` for a folder of them. `fetch` downloads one.
`load` reads frames, `scan` scores them, `detect` flags a curve, and `solve` and `sparse_pca` work
on a single matrix.
Each name is imported when it is first used, so that the command starts quickly.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from ssvd.version import __version__ as __version__

__all__ = [
    "Frames",
    "Interval",
    "Result",
    "Scan",
    "Selection",
    "analyse",
    "detect",
    "fetch",
    "load",
    "scan",
    "solve",
    "sparse_pca",
    "survey",
]

if TYPE_CHECKING:
    from ssvd.detection.intervals import Interval
    from ssvd.detection.objective.series import detect
    from ssvd.fetcher import fetch
    from ssvd.pipeline import analyse
    from ssvd.readers.frames import Frames
    from ssvd.readers.load import load
    from ssvd.result import Result
    from ssvd.scoring.scanning import Scan, scan
    from ssvd.solvers.api import solve, sparse_pca
    from ssvd.solvers.selection import Selection
    from ssvd.surveys import survey

_HOMES = {
    "Frames": "readers.frames",
    "Interval": "detection.intervals",
    "Result": "result",
    "Scan": "scoring.scanning",
    "Selection": "solvers.selection",
    "analyse": "pipeline",
    "detect": "detection.objective.series",
    "fetch": "fetcher",
    "load": "readers.load",
    "scan": "scoring.scanning",
    "solve": "solvers.api",
    "sparse_pca": "solvers.api",
    "survey": "surveys",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'ssvd' has no attribute {name!r}")
    return getattr(importlib.import_module(f"ssvd.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
