"""Scoring every frame of a sequence."""

from __future__ import annotations

import contextlib
import itertools
import math
import operator
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ssvd.errors import Cancelled, InputError
from ssvd.readers.arrays import from_array
from ssvd.readers.frames import Frames, Image
from ssvd.readers.part import DamagedError
from ssvd.scoring.options import Preparation, Scoring
from ssvd.scoring.prepare import Prepared
from ssvd.scoring.reduced import ReducedFrames, reduce
from ssvd.scoring.workers import Workers, results, threads
from ssvd.solvers.catalogue import QUICK
from ssvd.solvers.common import block
from ssvd.solvers.selection import Index, Selection

METHOD_VERSION = 1
"""Raise this whenever the same files and settings could give another score."""
_RECALLED_AT_ONCE = 1024
_QUICK_LOOK = 0.01  # seconds
_HEAVY = (np.ndarray, ReducedFrames)


@dataclass(frozen=True)
class Score:
    """One frame's result, without any pixels. A gap has a NaN value and no rows."""

    index: int
    missing: float
    value: float = math.nan
    upper_bound: float = math.nan
    optimal: bool = False
    finished: bool = True
    guarantee: float | None = None
    rows: Index | None = None
    cols: Index | None = None
    problem: str | None = None


class Recalled(NamedTuple):
    """Some frames' scores from before."""

    indices: list[int]
    table: np.ndarray
    """A record for each, with the numbers, rows and columns of a `Score`. No guarantee is 0."""


class ScoreStore(Protocol):
    """Somewhere that scores are kept."""

    def recall(self, scan: Scan, indices: Sequence[int]) -> Recalled:
        """Return the scores that some frames have from before."""

    def recall_reduced(self, scan: Scan, indices: Sequence[int]) -> list[tuple[int, bytes]]:
        """Return the reduced copies that some frames have from before."""

    def keep(self, scan: Scan, scores: Sequence[Score], reduced: list[tuple[int, bytes]]) -> None:
        """Remember new scores and reduced frames."""


class Scan:
    """The scores of a sequence.

    Attributes
    ----------
    values : ndarray
        Each frame's objective; NaN for a gap.
    selections : sequence of Selection
        Each frame's selection; None for a gap. ``factors()`` reads the frame again.
    missing : ndarray
        Each frame's share of missing pixels.
    """

    def __init__(
        self, prepared: Prepared, scoring: Scoring, reduced: ReducedFrames | None = None
    ) -> None:
        """With ``reduced``, each frame's small copy is kept there too."""
        self.prepared, count = prepared, len(prepared)
        self.reduced = reduced
        self.s1, self.s2, self.k = prepared.sizes(scoring)
        self.scoring = scoring.resolved(prepared.shape)
        self.values, self.upper_bounds, self._guarantees = np.full((3, count), np.nan)
        self.done, self.optimal, self.cut_short = np.zeros((3, count), bool)
        self.missing = np.zeros(count)
        small = np.min_scalar_type(max(prepared.shape))
        self.rows, self.cols = np.zeros((count, self.s1), small), np.zeros((count, self.s2), small)
        self.problems: dict[int, str] = {}
        self.recalled = 0

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<Scan of {len(self)} frames at ({self.s1}, {self.s2}, {self.k})>"

    @property
    def selections(self) -> Sequence[Selection | None]:
        """Each frame's selection, made when asked for."""
        return _Selections(self)

    @property
    def complete(self) -> bool:
        """Whether every frame has been scored."""
        return bool(self.scored.all())

    @property
    def scored(self) -> NDArray[np.bool_]:
        """Which frames have a score and, if it is kept, a reduced copy."""
        return self.done if self.reduced is None else self.done & self.reduced.done

    @property
    def nbytes(self) -> int:
        """Roughly, the memory that it takes."""
        return sum(a.nbytes for a in vars(self).values() if isinstance(a, _HEAVY))

    def add(self, score: Score) -> None:
        """Record a score. Other threads may be reading, so the value goes in last."""
        p = score.index
        if score.rows is not None:
            self.rows[p], self.cols[p] = score.rows, score.cols
        if score.problem:
            self.problems = self.problems | {p: score.problem}
        self.missing[p], self.upper_bounds[p] = score.missing, score.upper_bound
        self.optimal[p], self.cut_short[p] = score.optimal, not score.finished
        self._guarantees[p] = score.guarantee or np.nan
        self.values[p], self.done[p] = score.value, True

    def add_recalled(self, known: Recalled) -> None:
        """Like `add`, for many scores from before."""
        p, table = known.indices, known.table
        self.rows[p], self.cols[p] = table["rows"], table["cols"]
        self.missing[p], self.upper_bounds[p] = table["missing"], table["upper_bound"]
        self.optimal[p], self.cut_short[p] = table["optimal"], ~table["finished"]
        self._guarantees[p] = np.where(table["guarantee"], table["guarantee"], np.nan)
        self.values[p], self.done[p] = table["value"], True
        self.recalled += len(p)

    def selection(self, index: int) -> Selection | None:
        """Return a frame's selection, or None if it is a gap or not yet scored."""
        if np.isnan(self.values[index]):
            return None
        rows, cols = self.rows[index].astype(np.intp), self.cols[index].astype(np.intp)
        guarantee = float(self._guarantees[index])
        return Selection(
            rows=rows,
            cols=cols,
            value=float(self.values[index]),
            upper_bound=float(self.upper_bounds[index]),
            optimal=bool(self.optimal[index]),
            guarantee=None if math.isnan(guarantee) else guarantee,
            finished=not self.cut_short[index],
            algorithm=self.scoring.algorithm,
            k=self.k,
            shape=self.prepared.shape,
            _block=partial(_submatrix, self.prepared, index, rows, cols),
        )

    def notes(self) -> list[str]:
        """Say what a reader of the curve should know: gaps, missing pixels, unproven frames."""
        notes = [f"Gap: {self.problems[p]}" for p in sorted(self.problems)[:5]]
        if halvings := self.prepared.halvings:
            notes.append(
                f"Scores are approximate: JPEG 2000 is decoded at 1/{2**halvings} of its size, in "
                "place of binning. A full decode is exact, and slower."
            )
        scored = ~np.isnan(self.values)
        if gaps := int(np.sum(self.done & ~scored)):
            notes.append(f"Gaps, with no score: {gaps} of {len(self)} frames.")
        if scored.any() and (share := self.missing[scored].mean()) > 0:
            notes.append(f"{100 * share:.3g}% of pixels are missing and add nothing to the score.")
        if self.cut_short.any():
            gap = np.max(self.upper_bounds[self.cut_short] / self.values[self.cut_short]) - 1
            notes.append(
                f"Unproven: {self.cut_short.sum()} frames could not be finished in the time "
                f"limit. They have the best selection found; the optimum is at most {gap:.0%} more."
            )
        return notes


def _submatrix(prepared: Prepared, index: int, rows: Index, cols: Index) -> Image:
    return block(prepared[index], rows, cols)


class _Selections(Sequence[Selection | None]):
    def __init__(self, of: Scan) -> None:
        self._scan = of

    def __len__(self) -> int:
        return len(self._scan)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self._scan.selection(p) for p in range(len(self))[index]]
        return self._scan.selection(range(len(self))[operator.index(index)])


class Wanted(NamedTuple):
    """A frame, and what it lacks."""

    frame: int
    """Its index."""
    score: bool
    reduced: bool


def solver(scoring: Scoring, cancel: threading.Event | None) -> Callable[[Image], Selection]:
    """Return the function that solves a matrix with these settings."""
    from ssvd.solvers.api import solve  # it loads numba, which remembered scores have no need of

    def solved(a: Image) -> Selection:
        sizes = scoring.sizes(a.shape)
        return solve(
            a,
            *sizes,
            algorithm=scoring.algorithm,
            time_limit=scoring.time_limit,
            delta=scoring.delta,
            start=solve(a, *sizes) if scoring.warm_start else None,
            cancel=cancel,
        )

    return solved


def score(
    prepared: Prepared, scoring: Scoring, wanted: list[Wanted], cancel: threading.Event | None
) -> tuple[list[Score], list[tuple[int, bytes]], int]:
    """Read some frames, and return their scores, their reduced copies, and how many they are.

    This is the task that threads and Dask workers both run. A damaged frame's copy is empty.
    """
    solved, scores, reduced = solver(scoring, cancel), [], []
    for index, needs_score, needs_copy in wanted:
        copy = b""
        try:
            if needs_copy:
                copy = reduce(prepared.undifferenced(index))
            if needs_score:
                scores.append(_score(prepared, index, solved))
        except DamagedError as error:
            if not prepared.frames.reading.skip_damaged:
                raise
            if needs_score:
                scores.append(Score(index, 1.0, problem=error.problem))
        if needs_copy:
            reduced.append((index, copy))
    return scores, reduced, len(wanted)


def _score(prepared: Prepared, index: int, solved: Callable[[Image], Selection]) -> Score:
    a, missing = prepared.matrix(index)
    if math.isnan(a[0, 0]):
        return Score(index, missing)
    try:
        s = solved(a)
    except InputError as error:
        name = prepared.frames.frame_name(prepared.numbers[index])
        raise error.within(name) from error
    known = (s.value, s.upper_bound, s.optimal, s.finished, s.guarantee, s.rows, s.cols)
    return Score(index, missing, *known)


def unscored(
    target: Scan,
    memory: ScoreStore | None,
    order: Iterable[int],
    cancel: threading.Event,
    progress: Callable[[int], object] = lambda frames: None,
) -> Iterator[int]:
    """Give frames the scores that they had before, and yield those that still lack one.

    ``progress`` is told how many that completes. Asking for a new frame can mean hashing its file,
    so more are asked for at once only while the answers come quickly.
    """

    def lacks(index: int) -> bool:
        return not (target.done[index] and (reduced is None or reduced.done[index]))

    reduced, size = target.reduced, 1
    indices = filter(lacks, order)
    while asked := list(dict.fromkeys(itertools.islice(indices, size))):
        if cancel.is_set():
            raise Cancelled
        began = time.monotonic()
        if memory is not None:
            target.add_recalled(memory.recall(target, [p for p in asked if not target.done[p]]))
        if memory is not None and reduced is not None:
            reduced.write(memory.recall_reduced(target, [p for p in asked if not reduced.done[p]]))
        left = list(filter(lacks, asked))
        if len(left) < len(asked):
            progress(len(asked) - len(left))
        slow = left and time.monotonic() - began > _QUICK_LOOK
        size = max(1, size // 2) if slow else min(2 * size, _RECALLED_AT_ONCE)
        yield from left


def fill(
    target: Scan,
    *,
    workers: Workers | None = None,
    memory: ScoreStore | None = None,
    order: Iterable[int] | None = None,
    cancel: threading.Event | None = None,
    progress: Callable[[int], object] = lambda frames: None,
) -> Scan:
    """Score the frames that ``target`` lacks, or those of them in ``order``.

    ``progress`` is told how many frames each step adds.
    """
    prepared, reduced = target.prepared, target.reduced
    stop = cancel or threading.Event()
    left = unscored(target, memory, range(len(target)) if order is None else order, stop, progress)
    if (first := next(left, None)) is None:
        return target
    with contextlib.ExitStack() as stack:
        local = workers is None
        quick = target.scoring.algorithm in QUICK
        pool = workers or stack.enter_context(threads(prepared.frames.shape, quick=quick))
        if cancel is None:
            stack.callback(stop.set)  # after an error, running tasks need not finish
        shared = pool.share(prepared)

        wanted = (
            Wanted(index, not target.done[index], reduced is not None and not reduced.done[index])
            for index in itertools.chain([first], left)
        )
        batches = iter(lambda: list(itertools.islice(wanted, pool.batch)), [])
        tasks = ((shared, target.scoring, batch, stop if local else None) for batch in batches)
        done = stack.enter_context(contextlib.closing(results(pool, score, tasks, stop)))
        for scores, copies, count in done:
            if reduced is not None:
                reduced.write(copies)
            for each in scores:
                target.add(each)
            if memory is not None:
                memory.keep(target, scores, copies)
            progress(count)
    return target


def scan(
    frames: Frames | ArrayLike,
    s1: int,
    s2: int,
    k: int,
    *,
    algorithm: str | int = "row-column",
    time_limit: float | None = None,
    delta: float = 0.0,
    bin: int = 1,
) -> Scan:
    """Compute the objective of every frame: the value that `solve` gives for it.

    This uses all cores, and writes nothing to disk. To find flares, use `analyse` instead.

    Parameters
    ----------
    frames : Frames or array_like
        From `load`, or a 3-D array with time first. NaN marks a missing pixel.
    s1, s2, k, algorithm, delta
        As for `solve`, without the baselines.
    time_limit : float, optional
        Seconds per frame. Algorithm 1 and branch-and-cut have 1 by default.
    bin : int
        Average blocks of this size first. Sizes and selections are then in binned pixels.

    Examples
    --------
    >>> scan([[[1, 0], [0, 2]], [[3, 0], [0, 1]]], 1, 1, 1).values.tolist()
    [2.0, 3.0]
    """
    source = frames if isinstance(frames, Frames) else from_array(frames)
    scoring = Scoring(s1, s2, k, str(algorithm), time_limit, delta)
    return fill(Scan(Prepared(source, Preparation(bin=bin, full_decode=True)), scoring))
