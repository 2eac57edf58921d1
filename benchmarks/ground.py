"""The proving ground on fresh seeds, and what each rule is worth there and on the labelled clips.

With the argument ``rules``, the latter; with ``tuning``, on the seeds that chose the thresholds.
"""

import itertools
import math
import sys
from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.stats import spearmanr

import ssvd
from benchmarks import flares
from benchmarks.common import SOLAR, table
from ssvd.analysis.rules import RULES
from ssvd.detection.events import event_of, search
from ssvd.results.evaluation import iou
from tests.ground.nuisances import NUISANCES
from tests.ground.trials import FRESH, TUNING, trial
from tests.labelled import flags_of, outcome

SIZES = (0, 1, 3, 10, math.inf)
WITHOUT = {
    "nothing": {},
    "dark frames": {"gaps": False},
    "steadying": {"steady": False},
    "odd frames": {"odd": False},
    "cuts": {"cuts": False},
    "the gain": {"gain": False},
    "undoing the stretch": {"highest_power": 1},
    "its limit by noise": {"noise": math.inf},
    "the margin": {"margins": (1, 1)},
    "the usual new light": {"unrest": 0},
    "a zone for clocks": {"clocks": False},
    "the lost light": {"lost": 0},
    "the usual scene": {"recovery": False},
    "glare": {"glare": 0},
    "lone low frames": {"exposures": False},
    "joining ribbons": {"ribbons": 0},
    "dips": {"dip": 1},
    "particle hits": {"hits": False},
    "lettering": {"captions": False},
    "strength by size": {"size": False},
    "SSVD (Frobenius norm)": {"ssvd": False},
}


def again(result, changes):
    """Search the same scan under other rules. The objective has no say."""
    prepared, found = result.scan.prepared, search(result.scan.change, replace(RULES, **changes))
    least, number = 1 / result.settings.detection.sensitivity, prepared.numbers.item
    events = (event_of(prepared, found.light, trace) for trace in found.down_to(least))
    events = [replace(e, start=number(e.start), end=number(e.end)) for e in events]
    return replace(result, verdict=replace(result.verdict, intervals=events))


class Tally:
    """For each planted flare its trial and its flag, or None; for each trial its false flags."""

    def __init__(self):
        self.flares, self.false = [], defaultdict(list)

    def add(self, planted, result):
        scored = outcome(planted.clip, flags_of(result), planted.frames.shape[1:])
        ranked = sorted(result.verdict.intervals, key=lambda i: -i.strength)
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


def ladders(seeds):
    """Yield the rank correlation among sizes of one flare from 1 to 256, for each trial."""
    for seed in seeds:
        sizes, strengths = 2.0 ** np.arange(9), []
        for size in sizes:
            planted = trial(seed, SOLAR, sizes=(size, size), layout="one")
            found = ssvd.analyse(planted.frames, no_cache=True, curve="change").intervals
            strengths.append(max((i.strength for i in found), default=0))
        yield planted.stretch is None, spearmanr(sizes, strengths)[0]


def main(seeds):
    whole = Tally()
    for seed in seeds:
        whole.add(planted := trial(seed, SOLAR), ssvd.analyse(planted.frames, no_cache=True))
    kinds = {
        "counts": lambda p: p.stretch is None,
        "stretched 8-bit": lambda p: p.stretch is not None,
        **{
            name: lambda p, name=name: p.layout == name
            for name in ("one", "two at once", "two in turn")
        },
        "all": lambda p: True,
    }
    bands = list(itertools.pairwise(SIZES))
    table(
        ("size", *(f"{low} to {high}" for low, high in bands), "rank correlation"),
        ((n, *(whole.share(*b, k) for b in bands), whole.correlation(k)) for n, k in kinds.items()),
    )
    print("\nMean IoU {}, mean distance {} pixels.".format(*whole.errors()))
    table(
        ("nuisance", "over 10, found", "extra", "unexplained"),
        (
            (
                n,
                whole.share(10, math.inf, lambda p, n=n: p.nuisance == n),
                *np.sum(whole.false[n], axis=0),
            )
            for n in NUISANCES
        ),
    )
    steps = np.array(list(ladders(seeds[:14])))
    rows = (
        (n, *np.nanquantile(steps[steps[:, 0] == c, 1], (0.5, 0.1)).round(2))
        for n, c in (("counts", 1), ("8-bit", 0))
    )
    table(("one flare at nine sizes", "median rank correlation", "lowest tenth"), rows)


def ablation(seeds):
    small = {"s1": 5, "s2": 5, "k": 1, "curve": "change"}  # the search does not depend on the sizes
    trials = [trial(seed, SOLAR) for seed in seeds]
    scans = [ssvd.analyse(each.frames, no_cache=True, **small) for each in trials]
    clips = flares.SCORED + flares.SMALL
    results = [flares.analysed(c, sensitivity=1 + 3 * (c in flares.SMALL), **small) for c in clips]
    usual = list(map(flares.scored, clips, results))
    for name, changes in WITHOUT.items():
        tally = Tally()
        for planted, scan in zip(trials, scans, strict=True):
            tally.add(planted, again(scan, changes))
        outcomes = [
            flares.scored(c, again(r, changes)) for c, r in zip(clips, results, strict=True)
        ]
        scored, small = outcomes[: len(flares.SCORED)], outcomes[len(flares.SCORED) :]
        changed = sum(
            flares.cell([a]) != flares.cell([b]) for a, b in zip(usual, outcomes, strict=True)
        )
        false = sum(np.sum(each) for each in tally.false.values())
        yield (
            name,
            tally.share(0, math.inf),
            false,
            *tally.errors(),
            tally.correlation(),
            flares.cell(scored),
            sum(o.hits for o in small),
            changed,
        )


if __name__ == "__main__":
    chosen = TUNING if "tuning" in sys.argv else FRESH
    if "rules" in sys.argv:
        planted = ("planted flares found", "false flags", "IoU", "distance", "correlation")
        table(("without", *planted, "clips", "small", "clips changed"), ablation(chosen[:70]))
    else:
        main(chosen)
