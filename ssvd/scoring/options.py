"""The options that affect how frames are prepared and scored."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from ssvd.boxes import BOX, Box
from ssvd.errors import whole
from ssvd.options import SWITCH, Section, choice, count, number, option, several
from ssvd.solvers.catalogue import ALGORITHMS, SCAN_ALGORITHMS, checked_sizes, find

DEFAULT_TIME_LIMIT = 1.0
LONGER_SIDE = 512
_PAPER_SIDE, _PAPER_RANK = 100, 10
_DIFFERENCES = {
    "none": "Nothing",
    "running": "An earlier frame",
    "base": "The first frame",
    "median": "The median",
}
_ALGORITHM = replace(
    choice({name: ALGORITHMS[name].title for name in SCAN_ALGORITHMS}),
    check=lambda name, given: find(given, baselines=False).name,
    usage="NAME",
)
_SIZE_HINT = "counted after binning. Few favour compact events, and many wide ones"


def _masks(name: str, given: Any) -> Any:
    """One box may stand for a list of one."""
    is_one = isinstance(given, tuple | list) and given and not hasattr(given[0], "__len__")
    return several(BOX).check(name, [given] if is_one else given)


@dataclass(frozen=True)
class Preparation(Section):
    """What is done to frames before scoring. Numbers are original frames and pixels."""

    first: int = option(0, count(0), "First frame", "The first frame to use, counting from 0.")
    last: int | None = option(None, count(0), "Last frame", "The last frame to use.")
    stride: int = option(1, count(1), "Stride", "Use every Nth frame.")
    crop: Box | None = option(
        None, BOX, "Crop", "Keep only this box, in original pixels.", affects_scores=True
    )
    despike: bool = option(
        False,
        SWITCH,
        "Remove cosmic-ray spikes",
        "Replace single pixels that stand far above their neighbours.",
        affects_scores=True,
    )
    bin: int | None = option(
        None,
        count(1),
        "Bin",
        f"Average N × N pixels; by default, enough to bring the longer side to {LONGER_SIDE}.",
        affects_scores=True,
    )
    invert: bool = option(
        False, SWITCH, "Invert", "Invert a negative, in which flares are dark.", affects_scores=True
    )
    difference: str = option(
        "none",
        choice(_DIFFERENCES),
        "Subtract",
        "Subtract another frame first, which helps the objective to see faint events.",
        affects_scores=True,
    )
    lag: int = option(
        1,
        count(1),
        "Lag",
        "For a running difference, how far back the subtracted frame is, among those in use.",
        affects_scores=True,
    )
    full_decode: bool = option(
        False,
        SWITCH,
        "Decode JPEG 2000 whole",
        "Decode JPEG 2000 at full size before binning. This is exact, but ten times slower.",
        affects_scores=True,
    )
    mask: tuple[Box, ...] = option(
        (),
        replace(several(BOX), check=_masks),
        "Mask",
        "Ignore the pixels in this box, such as a caption.",
        affects_scores=True,
        is_fact=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.last is not None:
            whole("The last frame", self.last, self.first)

    def further_score_key(self) -> str:
        """Return what the cache's keys need beyond the steps that `Prepared` describes itself."""
        steps = ("crop", "despike", "bin", "invert", "difference", "lag", "full_decode", "mask")
        return self.score_key(without=steps)


@dataclass(frozen=True)
class Scoring(Section):
    """How a frame is scored. Every field is part of the cache's keys, as `resolved` gives it."""

    s1: int | None = option(
        None,
        count(1),
        "s1: rows",
        f"How many rows to select, {_SIZE_HINT}. By default {_PAPER_SIDE}, or all if fewer.",
    )
    s2: int | None = option(
        None,
        count(1),
        "s2: columns",
        f"How many columns to select, {_SIZE_HINT}. By default {_PAPER_SIDE}, or all if fewer.",
    )
    k: int | None = option(
        None,
        count(1),
        "k: rank",
        f"How many singular values to add up; by default {_PAPER_RANK}. With 1 the score follows "
        "brightness; with more it also follows fine structure.",
    )
    algorithm: str = option(
        "row-column",
        _ALGORITHM,
        "Algorithm",
        f"How rows and columns are chosen: {', '.join(SCAN_ALGORITHMS)}; or the paper's number.",
    )
    time_limit: float | None = option(
        None,
        number("S", 0, above=True),
        "Seconds per frame",
        "After so many seconds a frame keeps its best selection so far, marked unproven. The exact "
        f"methods have {DEFAULT_TIME_LIMIT:g} by default.",
    )
    delta: float = option(
        0.0,
        number("D", 0),
        "Improvement factor δ",
        "Local search takes a swap only if it gains more than this share. Larger is quicker.",
    )
    warm_start: bool = option(
        False,
        SWITCH,
        "Start from Algorithm 2",
        "Begin local search from Algorithm 2's selection in place of greedy's, which is quicker.",
    )

    def sizes(self, shape: tuple[int, int]) -> tuple[int, int, int]:
        """Return s1, s2 and k for frames of this shape, or say why they do not fit."""
        fit = self.fitted(shape)
        return checked_sizes(shape, self.s1 or fit.s1, self.s2 or fit.s2, self.k or fit.k)

    def fitted(self, shape: tuple[int, int]) -> Scoring:
        """Return a copy whose sizes are all given, and reduced to fit frames of this shape."""
        s1, s2 = min(self.s1 or _PAPER_SIDE, shape[0]), min(self.s2 or _PAPER_SIDE, shape[1])
        return replace(self, s1=s1, s2=s2, k=min(self.k or _PAPER_RANK, s1, s2))

    def resolved(self, shape: tuple[int, int]) -> Scoring:
        """Fill in the defaults and drop what the algorithm ignores: equal work is then equal."""
        exact, swaps = find(self.algorithm).exact, self.algorithm == "local-search"
        limit = self.time_limit or (DEFAULT_TIME_LIMIT if exact else None)
        return Scoring(
            *self.sizes(shape),
            self.algorithm,
            float(limit) if limit and (exact or swaps) else None,
            float(self.delta) if swaps else 0.0,
            self.warm_start and swaps,
        )
