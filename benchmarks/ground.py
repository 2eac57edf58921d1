"""The proving ground on fresh seeds; with the argument ``tuning``, on the others."""

import itertools
import math
import sys
from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.stats import spearmanr

import ssvd
from benchmarks import squares
from benchmarks.common import SOLAR, table
from ssvd.results.evaluation import iou
from tests.ground.nuisances import NUISANCES
from tests.ground.trials import FRESH, TUNING, dimming_trial, long_trial, short_trial, trial
from tests.labelled import flags_of, outcome

SIZES = (0, 1, 3, 10, math.inf)


class Tally:
    """For each planted flare its trial and its flag, or None; for each trial its false flags."""

    def __init__(self):
        self.flares, self.false = [], defaultdict(list)

    def add(self, planted, result):
        scored = outcome(planted.clip, flags_of(result), planted.frames.shape[1:])
        ranked = sorted(result.detections.intervals, key=lambda i: -i.strength)
        for flare, n in zip(planted.flares, scored.found, strict=True):
            found = None if n is None else ranked[n]
            self.flares.append((replace(planted, frames=None), flare, found))
        self.false[planted.nuisance].append((scored.extra, scored.unexplained))

    def share(self, low, high, chosen=lambda planted: True):
        found = [bool(i) for p, f, i in self.flares if low < f.size <= high and chosen(p)]
        return f"{sum(found)} of {len(found)}"

    def correlation(self, chosen=lambda planted: True):
        pairs = [(f.size, i.strength) for p, f, i in self.flares if i and chosen(p)]
        return f"{spearmanr(*zip(*pairs, strict=True))[0]:.2f}"

    def errors(self):
        """The mean IoU of the frames, and the mean distance in pixels."""
        found = [(f, i) for _, f, i in self.flares if i]
        overlap = np.mean([iou((f.start, f.end), (i.start, i.end)) for f, i in found])
        return (
            f"{overlap:.2f}",
            f"{np.mean([math.dist(i.point, (f.row, f.col)) for f, i in found]):.2f}",
        )


def ordinary(seeds):
    whole, summed = Tally(), Tally()
    for seed in seeds:
        planted = trial(seed, SOLAR)
        whole.add(planted, result := ssvd.analyse(planted.frames, no_cache=True))
        summed.add(planted, *squares.by_squares(result, [1]))
    kinds = {
        "counts": lambda p: p.stretch is None,
        "stretched 8-bit": lambda p: p.stretch is not None,
        "all": lambda p: True,
    }
    bands = list(itertools.pairwise(SIZES))
    table(
        ("size", *(f"{low} to {high}" for low, high in bands), "rank correlation"),
        ((n, *(whole.share(*b, k) for b in bands), whole.correlation(k)) for n, k in kinds.items()),
    )
    table(
        ("nuisance", "over 10, found", "false flags"),
        (
            (n, whole.share(10, math.inf, lambda p, n=n: p.nuisance == n), np.sum(whole.false[n]))
            for n in NUISANCES
        ),
    )
    return {"ordinary": whole, "the same by a sum of squares": summed}


def others(seeds):
    tallies = defaultdict(Tally)
    for name, make, count, options in (
        ("short", lambda seed: short_trial(seed, SOLAR), 108, {}),
        ("dimming", lambda seed: dimming_trial(seed, SOLAR), 70, {"direction": "dimming"}),
        ("long", long_trial, 3, {}),
        ("long, at sensitivity 3", long_trial, 3, {"sensitivity": 3}),
    ):
        for planted in map(make, seeds[:count]):
            tallies[name].add(planted, ssvd.analyse(planted.frames, no_cache=True, **options))
    return tallies


def main(seeds):
    parts = [part for part in (ordinary, others) if part.__name__ in sys.argv] or [ordinary, others]
    tallies = {name: tally for part in parts for name, tally in part(seeds).items()}
    table(
        ("trials", "found", "false flags", "mean IoU", "mean distance (pixels)"),
        (
            (name, t.share(0, math.inf), sum(map(np.sum, t.false.values())), *t.errors())
            for name, t in tallies.items()
        ),
    )


if __name__ == "__main__":
    main(TUNING if "tuning" in sys.argv else FRESH)
