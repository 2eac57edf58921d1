"""Synthetic flares of known time, place and strength, added to real quiet footage.

A flare is a Gaussian spot, 3 pixels in σ, that rises for 3 frames and decays in 4. Its strength
is its peak over the scene's 99th percentile. Video saturates at 255. A flare counts as found
when a flag overlaps it; flags that the untouched footage also raises do not count.
"""

from collections import defaultdict

import numpy as np

import ssvd
from benchmarks.common import SOLAR, table
from ssvd.analysis.comparison import TITLES
from ssvd.analysis.detection.evaluation import evaluate
from ssvd.analysis.detection.findings import flag_curve, located
from ssvd.analysis.settings import Detection
from ssvd.readers.demo import flare_profile
from tests.synthetic import QUIET_MOVIES, quiet_movie

STRENGTHS = (1, 2, 4, 8, 16)
TRIALS = 20
RISE, DECAY = 3, 4
FOOTAGE = {
    "limb_loop.mp4": (slice(30, 180, 2), 255),
    "postflare_fits": (slice(None), np.inf),
    "iris_quiet.fits": (slice(None), np.inf),
}


COLUMNS = ("Both curves", "Objective alone", "Objective (20, 20, 3)", *TITLES.values())


def curves(frames):
    """Return the prepared frames, and each column's intervals."""
    result = ssvd.analyse(frames, no_cache=True, compare=True)
    prepared, how = result.scan.prepared, Detection()
    others = (result.scan.values, ssvd.scan(frames, 20, 20, 3).values, *result.comparisons.values())
    flags = (flag_curve(prepared, curve, how).intervals for curve in others)
    return prepared, dict(zip(COLUMNS, (result.verdict.intervals, *flags), strict=True))


def trials(quiet, ceiling, strength, random):
    """Yield each curve's name and, if it found the flare, the onset delay and position error."""
    count, (rows, cols) = len(quiet), np.indices(quiet.shape[1:])
    start = random.integers(count // 3, count - 10)
    at = [random.integers(8, side - 8) for side in quiet.shape[1:]]
    spot = np.exp(-((rows - at[0]) ** 2 + (cols - at[1]) ** 2) / 18)
    light = flare_profile(np.arange(count, dtype=float), start, RISE, DECAY)[:, None, None]
    frames = np.minimum(quiet + strength * np.nanpercentile(quiet, 99) * light * spot, ceiling)
    prepared, flags = curves(frames)
    for name, intervals in flags.items():
        spans = [(i.start, i.end) for i in intervals]
        (match,) = evaluate(spans, [(start, start + RISE + round(DECAY * np.log(2)))]).matches
        if match.flag:
            flag = intervals[spans.index(match.flag)]
            place = flag.place or located(prepared, flag).place
            error = np.hypot(place.row - at[0], place.col - at[1]) if place else np.inf
            yield name, match, error


def false_alarms():
    """Yield, for each kind of synthetic quiet recording, the share that raises any flag."""
    for kind in QUIET_MOVIES:
        results = (ssvd.analyse(quiet_movie(kind, seed), no_cache=True) for seed in range(100))
        yield kind, f"{np.mean([bool(result.verdict.intervals) for result in results]):.0%}"


def rows(quiet, ceiling):
    untouched = curves(quiet)[1]
    yield "none", *(f"{len(flags)} flags" for flags in untouched.values())
    for strength in STRENGTHS:
        found, random = defaultdict(list), np.random.default_rng(0)
        for _ in range(TRIALS):
            for name, match, error in trials(quiet, ceiling, strength, random):
                if match.flag not in [(i.start, i.end) for i in untouched[name]]:
                    found[name].append((match.delay, error))
        cells = [
            "{:.0%}, {:+.0f}, {:.0f}".format(len(hits) / TRIALS, *np.median(hits, axis=0))
            if (hits := found[name])
            else "0%"
            for name in untouched
        ]
        yield strength, *cells


def main():
    print("Each cell: share found, median onset delay in frames, median position error in pixels.")
    for name, (part, ceiling) in FOOTAGE.items():
        frames = ssvd.load(SOLAR / name)
        quiet = np.array([frames.read(i) for i in range(len(frames))[part]])
        table((name, *COLUMNS), rows(quiet, ceiling))
    table(("100 synthetic recordings", "with a flag"), false_alarms())


if __name__ == "__main__":
    main()
