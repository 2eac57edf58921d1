"""Every labelled clip: the change, a sum of squares, the objective, and macropixels.

With the argument ``changes``, the same clips again under changes that should not matter.
"""

import sys

import numpy as np

import ssvd
from benchmarks import macropixels, squares
from benchmarks.common import SOLAR, table
from ssvd.results.evaluation import iou
from tests.labelled import CHANGES, changed_flags, clips, flags_of, outcome, pixels

M16 = "flare_m1.6_2011-02-16.mp4"
SCORED = [clip for clip in clips(SOLAR) if clip["kind"] in ("flare", "quiet")]
OTHER = [clip for clip in clips(SOLAR) if clip["kind"] == "other"]
SQUARES = (0.8, 1.0, 1.25, 1.5)  # the sensitivities that the sum of squares is tried at
SMALL = [clip for clip in clips(SOLAR) if clip["kind"] == "small"]


def cell(outcomes):
    """Events found; then extra, unexplained and all flags."""
    events = sum(len(each.found) for each in outcomes)
    found = f"{sum(each.hits for each in outcomes)} of {events}" if events else "–"
    flags = (sum(getattr(o, kind) for o in outcomes) for kind in ("extra", "unexplained", "flags"))
    return f"{found}; {', '.join(map(str, flags))}"


def merit(outcomes):
    return sum(each.hits - 0.2 * (each.extra + each.unexplained) for each in outcomes)


def analysed(clip, **options):
    return ssvd.analyse(SOLAR / clip["file"], **clip.get("options", {}), **options)


def scored(clip, result):
    """In a clip of n small events, only the n strongest flags count."""
    most = len(clip["events"]) if clip["kind"] == "small" else None
    return outcome(clip, flags_of(result)[:most], result.frames.shape)


def mean_iou(outcomes):
    return f"{np.mean([x for each in outcomes for x in each.overlaps] or [np.nan]):.2f}"


def as_they_are():
    change, alone, spans = [], [], []
    summed = {sensitivity: [] for sensitivity in SQUARES}
    baseline = {threshold: [] for threshold in macropixels.THRESHOLDS}
    for clip in SCORED:
        change.append(scored(clip, result := analysed(clip)))
        alone.append(scored(clip, analysed(clip, curve="objective")))
        spans.append(
            ", ".join(f"{i.start}–{i.end} ({i.strength:.1f})" for i in result.detections.intervals)
        )
        for outcomes, other in zip(
            summed.values(), squares.by_squares(result, SQUARES), strict=True
        ):
            outcomes.append(scored(clip, other))
        risen, shape = macropixels.rises(result.prepared), result.frames.shape
        for threshold, outcomes in baseline.items():
            outcomes.append(outcome(clip, macropixels.flags(*risen, threshold), shape))
    print(f"Each cell: {cell.__doc__}")
    columns = (change, max(summed.values(), key=merit), alone, max(baseline.values(), key=merit))
    rows = [
        (clip["file"], *(cell([column[i]]) for column in columns), spans[i])
        for i, clip in enumerate(SCORED)
    ]
    rows += [("all", *map(cell, columns), ""), ("mean IoU", *map(mean_iou, columns), "")]
    table(
        ("clip", "change", "sum of squares", "objective", "macropixels", "the change's flags"), rows
    )
    for name, tried in (
        ("sensitivity of the sum of squares", summed),
        ("macropixel threshold", baseline),
    ):
        table((name, *map(str, tried)), [("all", *map(cell, tried.values()))])

    def found(clip):
        result = analysed(clip, sensitivity=4 if clip in SMALL else 1)
        both = (result, *squares.by_squares(result, [1]))
        return clip["file"], *(
            f"{scored(clip, each).hits} of {len(clip['events'])}" for each in both
        )

    table(
        ("small events ranked first, and others found", "change", "sum of squares"),
        map(found, SMALL + OTHER),
    )


def under_changes():
    outcomes, m16 = ({name: [] for name in CHANGES} for _ in range(2))
    for clip in SCORED:
        frames = pixels(SOLAR / clip["file"])
        for name, change in CHANGES.items():
            stride = change.get("stride", 1)
            if len(frames) < 6 * stride:  # too short to judge
                continue
            flags = changed_flags(clip, frames, name)
            outcomes[name].append(result := outcome(clip, flags, frames.shape[1:], stride))
            if clip["file"] == M16:
                (event,) = clip["events"]
                m16[name] = [f"{iou(f[:2], (event['start'], event['end'])):.2f}" for f in flags]
            print(clip["file"], name, result, [f[:2] for f in flags], file=sys.stderr)
    rows = ((name, cell(outcomes[name]), ", ".join(m16[name])) for name in CHANGES)
    table(("change", "found; extra, unexplained, all", "IoU of each M1.6 flag"), rows)


if __name__ == "__main__":
    under_changes() if sys.argv[1:] == ["changes"] else as_they_are()
