"""Every labelled clip, with no options: both curves, the objective alone, and macropixels.

With the argument ``changes``, the same clips again under changes that should not matter.
"""

import sys

import ssvd
from benchmarks import macropixels
from benchmarks.common import SOLAR, table
from ssvd.results.evaluation import iou
from tests.labelled import CHANGES, changed_flags, clips, flags_of, outcome, pixels

M16 = "flare_m1.6_2011-02-16.mp4"
SCORED = [clip for clip in clips(SOLAR) if clip["kind"] != "small"]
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
    return outcome(clip, flags_of(result)[:most], result.scan.prepared.frames.shape)


def as_they_are():
    both, alone, spans = [], [], []
    baseline = {threshold: [] for threshold in macropixels.THRESHOLDS}
    for clip in SCORED:
        both.append(scored(clip, result := analysed(clip)))
        alone.append(scored(clip, analysed(clip, curve="objective")))
        found = result.verdict.intervals
        spans.append(", ".join(f"{i.start}–{i.end} ({i.strength:.1f} {i.curve})" for i in found))
        risen, shape = macropixels.rises(result.scan.prepared), result.scan.prepared.frames.shape
        for threshold, outcomes in baseline.items():
            outcomes.append(outcome(clip, macropixels.flags(*risen, threshold), shape))
    best = max(baseline, key=lambda threshold: merit(baseline[threshold]))
    print(f"Each cell: {cell.__doc__} The best macropixel threshold is {best}.")
    columns = (both, alone, baseline[best])
    rows = [
        (clip["file"], *(cell([column[i]]) for column in columns), spans[i])
        for i, clip in enumerate(SCORED)
    ]
    header = ("clip", "both curves", "objective alone", "macropixels", "frames and strengths")
    table(header, [*rows, ("all", *map(cell, columns), "")])
    table(("macropixel threshold", *map(str, baseline)), [("all", *map(cell, baseline.values()))])
    small = ((clip["file"], scored(clip, analysed(clip, sensitivity=4))) for clip in SMALL)
    table(("clip", "ranked first"), ((name, f"{o.hits} of {len(o.found)}") for name, o in small))


def under_changes():
    outcomes, m16 = ({name: [] for name in CHANGES} for _ in range(2))
    for clip in SCORED:
        frames = pixels(SOLAR / clip["file"])
        for name, change in CHANGES.items():
            stride = change.get("stride", 1)
            if len(frames) < 16 * stride:  # too short to judge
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
