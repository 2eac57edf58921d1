"""The change: the SSVD value of a frame's excess over earlier frames, divided by what is usual."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ssvd.detection.calibration import CalibratedFrames, Scene
from ssvd.detection.gain import thinned
from ssvd.detection.options import SIGNS
from ssvd.readers.frames import Singles
from ssvd.scoring.options import Scoring
from ssvd.scoring.scanning import solver
from ssvd.solvers import checks

_ROUNDING = 1.001  # keeps a bound above the value, though it is summed in single precision


class Seed(NamedTuple):
    """What stands out most in a frame. ``row`` and ``col`` are its selection's brightest cell."""

    strength: float
    lag: int
    """How many frames back the nearer of the frames lies that it is compared with."""
    sign: int
    value: float
    row: int
    col: int
    top: float
    """The excess in that cell."""
    rows: np.ndarray
    cols: np.ndarray


class Comparison(NamedTuple):
    """A frame's light beside earlier frames'. All but ``light`` have an entry for each lag."""

    lags: list[int]
    light: Singles
    earlier: Singles
    excess: Singles


class _Chosen(NamedTuple):
    value: float
    rows: np.ndarray
    cols: np.ndarray


class _Best(NamedTuple):
    """The comparison that gives a frame its change, which is its value over ``divisor``."""

    excess: Singles
    chosen: _Chosen
    divisor: float
    lag: int
    sign: int

    def seed(self) -> Seed:
        value, rows, cols = self.chosen
        selected = self.excess[np.ix_(rows, cols)]
        row, col = np.unravel_index(selected.argmax(), selected.shape)
        brightest = (rows.item(row), cols.item(col), float(selected.max()))
        return Seed(value / self.divisor, self.lag, self.sign, value, *brightest, rows, cols)


Hide = Callable[[Singles, int, int], None]
"""Given an excess, its lag and its sign, sets the cells to 0 that are explained already."""


class Change:
    """Works out the change of any frame. Its s1, s2 and k count cells."""

    def __init__(self, frames: CalibratedFrames, scoring: Scoring, direction: str) -> None:
        self.frames, self.limits, self.signs = frames, frames.limits, SIGNS[direction]
        s1, s2, k = scoring.sizes(frames.reduced.shape)
        self.s1, self.s2 = (math.ceil(size / frames.reduced.side) for size in (s1, s2))
        self.k = min(k, self.s1, self.s2)
        self.scoring = replace(scoring, s1=self.s1, s2=self.s2, k=self.k)
        self.spot = max(self.limits.spot * max(frames.grid), self.limits.smallest_spot)
        """The side, in cells, of the patch that sets the scale of the change."""
        self.unit = math.sqrt(min(self.s1, self.spot) * min(self.s2, self.spot))
        """The value of that patch with an excess of 1. A small selection holds only part of it."""
        self._floor = self.limits.floor * self.unit * self.k**self.limits.rank
        self._usual: dict[tuple[range, int], np.ndarray] = {}

    def strongest(
        self,
        time: int,
        least: float = 0.0,
        hide: Hide | None = None,
        cancel: threading.Event | None = None,
    ) -> Seed | None:
        """Return a frame's highest change over all lags, if that is above ``least``.

        Algorithm 2 chooses the lag. Any other algorithm is then run at that lag alone.
        """
        is_algorithm_2 = self.scoring.algorithm == "row-column"
        best = self._screened(time, least if is_algorithm_2 else 0.0, hide)
        if best is None:
            return None
        if not is_algorithm_2:
            found = solver(self.scoring, cancel)(best.excess.astype(float))
            best = best._replace(chosen=_Chosen(found.value, found.rows, found.cols))
        seed = best.seed()
        return seed if seed.strength > least else None

    def _screened(self, time: int, height: float, hide: Hide | None) -> _Best | None:
        """Return the comparison with the highest change by Algorithm 2, if any passes a height.

        A lag whose bound cannot beat the best so far is not solved, which changes no answer.
        """
        scene, best = self.frames.scene(time), None
        for sign in self.signs:
            lags, light, earlier, excess = self.compared(scene, time, sign)
            if hide is not None:
                for lag, matrix in zip(lags, excess, strict=True):
                    hide(matrix, lag, sign)
            usual = self.limits.unrest * self.usual(scene, sign)[: len(lags)]
            bounds = self._bounds(excess) / (self._floor + usual)
            for n in np.argsort(-bounds, kind="stable").tolist():
                if bounds[n] <= height:
                    break
                chosen = self._solved(excess[n])
                if chosen.value / (self._floor + usual[n]) <= height:
                    continue
                # What has only moved is lost in one place as it is gained in another.
                lost = self.limits.lost * scene.excess(np.minimum(earlier[n], 1), light, sign)
                lost_value = self.value(lost) if self._bounds(lost[None]) > usual[n] else 0.0
                divisor = self._floor + max(usual.item(n), lost_value)
                if chosen.value / divisor > height:
                    height = chosen.value / divisor
                    best = _Best(excess[n], chosen, divisor, lags[n], sign)
        return best

    def compared(self, scene: Scene, time: int, sign: int) -> Comparison:
        """Compare a frame, at each lag, with the frames one lag and two lags earlier."""
        age = time - scene.reference.start
        tried = [lag for lag in self.limits.lags if lag < 2 * age]
        lags = [min(lag, age) for lag in (*tried, 2 * tried[-1])]
        times = time - np.array([0, *lags])
        frames = scene.light(times, sign)
        if scene.restless.any():
            np.maximum(frames, scene.light_of(scene.restless, sign), out=frames)
        # Where it is in doubt whether the whole picture has changed, that is no excess.
        further, gains = np.maximum if sign > 0 else np.minimum, scene.gains(times)
        doubt = (gains.median / gains.certain) ** scene.power[sign]
        frames[1:] *= further(doubt[0] / doubt[1:], 1).astype(np.float32)[:, None, None]
        excess = scene.excess(frames[0], further(frames[1:-1], frames[2:]), sign)
        return Comparison(lags[:-1], frames[0], frames[1:-1], excess)

    def usual(self, scene: Scene, sign: int) -> np.ndarray:
        """Return the value that the excess usually has in a scene, at each lag.

        Noise and drift look the same backwards in time, and an event does not. So the value is
        taken in both directions, and the lower one counts.
        """
        if (scene.reference, sign) not in self._usual:
            times = thinned(np.array(scene.reference[:0:-1]), self.limits.sampled)
            forwards, backwards = [], []
            for time in times.tolist():
                compared = self.compared(scene, time, sign)
                forwards.append(compared.excess)
                backwards.append(scene.excess(compared.earlier, compared.light, sign))
            usual = [
                min(
                    self._typical([e[n] for e in way if n < len(e)])
                    for way in (forwards, backwards)
                )
                for n in range(len(forwards[0]))
            ]
            # A scene's own frames may not reach back as far as those after it.
            missing = len(self.limits.lags) - len(usual)
            self._usual[scene.reference, sign] = np.pad(usual, (0, missing), "edge")
        return self._usual[scene.reference, sign]

    def _typical(self, matrices: list[Singles]) -> float:
        """Rank matrices by their norms, and solve just the three around the usual rank."""
        order = np.argsort([np.linalg.norm(matrix) for matrix in matrices], kind="stable")
        rank = round(self.limits.usual * (len(order) - 1))
        return float(
            np.median([self.value(matrices[n]) for n in order[max(0, rank - 1) : rank + 2]])
        )

    def value(self, matrix: Singles) -> float:
        """Return Algorithm 2's value."""
        return self._solved(matrix).value if matrix.any() else 0.0

    def _solved(self, matrix: Singles) -> _Chosen:
        """This is `ssvd.solve` without its upper bound, which would take a third of the time."""
        from ssvd.solvers.row_column import row_column  # it loads numba

        scaled, exponent = checks.scaled(matrix)
        found = row_column(scaled, self.s1, self.s2, self.k, bounded=False)
        return _Chosen(math.ldexp(found.value or 0.0, exponent), found.rows, found.cols)

    def _bounds(self, matrices: Singles) -> np.ndarray:
        """No value passes √k times its selection's norm, or the sum of its lines' norms."""
        bounds = []
        for summing, count in (("nij,nij->ni", self.s1), ("nij,nij->nj", self.s2)):
            lines = np.sort(np.einsum(summing, matrices, matrices))[:, -count:]
            bounds += [np.sqrt(self.k * lines.sum(axis=1)), np.sqrt(lines).sum(axis=1)]
        return np.asarray(_ROUNDING * np.min(bounds, axis=0))
