"""Every labelled clip, with no options: both curves, the objective alone, and macropixels.

With the argument ``changes``, the same clips again under changes that should not matter.
"""

import sys

import ssvd
from benchmarks import macropixels
from benchmarks.common import SOLAR, table
from ssvd.analysis.detection.evaluation import iou
from tests.labelled import CHANGES, changed_flags, clips, flags_of, outcome, pixels

M16 = "flare_m1.6_2011-02-16.mp4"


def cell(outcomes):
    found = [hit for each in outcomes for hit in each.found]
    unexplained = sum(each.unexplained for each in outcomes)
    return f"{sum(found)} of {len(found)}, {unexplained}" if found else f"–, {unexplained}"


def merit(outcomes):
    return sum(sum(each.found) - 0.2 * each.unexplained for each in outcomes)


def as_they_are():
    both, alone, spans = [], [], []
    baseline = {threshold: [] for threshold in macropixels.THRESHOLDS}
    for clip in clips(SOLAR):
        frames = ssvd.load(SOLAR / clip["file"])
        result = ssvd.analyse(frames)
        both.append(outcome(clip, flags_of(result), frames.shape))
        spans.append(", ".join(f"{start}–{end}" for start, end, *_ in flags_of(result)))
        alone.append(outcome(clip, flags_of(ssvd.analyse(frames, curve="objective")), frames.shape))
        risen = macropixels.rises(result.scan.prepared)
        for threshold, outcomes in baseline.items():
            outcomes.append(outcome(clip, macropixels.flags(*risen, threshold), frames.shape))
    best = max(baseline, key=lambda threshold: merit(baseline[threshold]))
    print(f"Each cell: events found, unexplained flags. The best macropixel threshold is {best}.")
    columns = (both, alone, baseline[best])
    rows = [
        (clip["file"], *(cell([column[i]]) for column in columns), spans[i])
        for i, clip in enumerate(clips(SOLAR))
    ]
    header = ("clip", "both curves", "objective alone", "macropixels", "frames that both flag")
    table(header, [*rows, ("all", *map(cell, columns), "")])
    table(("macropixel threshold", *map(str, baseline)), [("all", *map(cell, baseline.values()))])


def under_changes():
    eventful, quiet, m16 = ({name: [] for name in CHANGES} for _ in range(3))
    for clip in clips(SOLAR):
        frames = pixels(SOLAR / clip["file"])
        for name, change in CHANGES.items():
            stride = change.get("stride", 1)
            if len(frames) < 16 * stride:  # too short to judge
                continue
            flags = changed_flags(clip, frames, name)
            result = outcome(clip, flags, frames.shape[1:], stride)
            (eventful if clip["events"] else quiet)[name].append(result)
            if clip["file"] == M16:
                (event,) = clip["events"]
                m16[name] = [f"{iou(f[:2], (event['start'], event['end'])):.2f}" for f in flags]
            print(clip["file"], name, result, [f[:2] for f in flags], file=sys.stderr)
    header = ("change", "found, unexplained", "flags on quiet clips", "IoU of each M1.6 flag")
    table(
        header,
        (
            (name, cell(eventful[name]), sum(o.flags for o in quiet[name]), ", ".join(m16[name]))
            for name in CHANGES
        ),
    )


if __name__ == "__main__":
    under_changes() if sys.argv[1:] == ["changes"] else as_they_are()
