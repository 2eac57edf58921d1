"""The detector with a plain sum of squares in place of the SSVD, to show what the SSVD is worth."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ssvd.detection.change import Change, _Chosen
from ssvd.detection.curve import ChangeCurve, EventScan
from ssvd.detection.events import detect_events
from ssvd.scoring.options import Scoring

WINDOW = 1 / 8  # of the frame's longer side


class SumOfSquares(Change):
    """Scores an excess by its greatest root sum of squares in a window of s1 × s2 cells."""

    def _solved(self, matrix):
        size = (self.s1, self.s2)
        sums = ndimage.uniform_filter(matrix.astype(float) ** 2, size, mode="constant")
        middle = np.unravel_index(sums.argmax(), sums.shape)
        rows, cols = (
            np.arange(count) + np.clip(at - count // 2, 0, length - count)
            for at, count, length in zip(middle, size, matrix.shape, strict=True)
        )
        return _Chosen(float(np.linalg.norm(matrix[np.ix_(rows, cols)])), rows, cols)


def by_squares(result, sensitivities):
    """Yield a result again for each factor on its sensitivity, with all else as it was."""
    prepared, detection = result.prepared, result.settings.detection
    side = max(3, round(WINDOW * max(prepared.shape)))
    scan = EventScan(
        prepared, Scoring(side, side, 1).fitted(prepared.shape), result.scan.calibrated
    )
    change = SumOfSquares(scan.calibrated, scan.scoring, detection.direction)
    scan._curves[detection.direction] = ChangeCurve(change)
    for factor in sensitivities:
        eager = replace(detection, sensitivity=factor * detection.sensitivity)
        yield replace(result, detections=detect_events(scan, eager))
