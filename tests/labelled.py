"""The labelled real clips, changed copies of them, and the rule that flags are scored by."""

import json
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

import ssvd
from ssvd.readers.arrays import from_array
from ssvd.results.evaluation import iou


def clips(solar):
    files = (solar / name for name in ("clips.json", "more_clips.json"))
    return [clip for file in files for clip in json.loads(file.read_text("utf-8"))]


def flags_of(result):
    """Return the detector's (start, end, row, column), strongest first, whatever was reviewed."""
    ranked = sorted(result.detections.intervals, key=lambda i: -i.strength)
    return [(i.start, i.end, *(i.point or (np.nan, np.nan))) for i in ranked]


@dataclass(frozen=True)
class Outcome:
    found: list[int | None]
    """For each event, the flag that finds it."""
    extra: int
    unexplained: int
    flags: int
    overlaps: list[float]
    """The IoU of each event that is found."""

    @property
    def hits(self):
        return sum(flag is not None for flag in self.found)


def outcome(clip, flags, shape, slack=1):
    """A flag finds one event that it overlaps, within 8% of the frame of one of its places."""

    def overlaps(flag, first, last, frames):
        return flag[0] - frames <= last and first <= flag[1] + frames

    def finds(flag, event):
        apart = [np.hypot(flag[2] - row, flag[3] - col) for row, col in event["places"]]
        near = not apart or min(apart) <= 0.08 * max(shape)
        return near and overlaps(flag, event["start"], event["end"], slack)

    events = clip["events"]
    hits = np.array([[finds(f, e) for f in flags] for e in events], float)
    hits = hits.reshape(len(events), len(flags)) * (1 + 1e-3 / (1 + np.arange(len(flags))))
    found = {e: f for e, f in zip(*linear_sum_assignment(hits, True), strict=True) if hits[e, f]}
    others = [
        any(overlaps(flag, e["start"], e["end"], slack) for e in events)
        for n, flag in enumerate(flags)
        if n not in found.values()
        and not any(overlaps(flag, peak, peak, 2 * slack) for peak in clip.get("minor", ()))
    ]
    extra = max(0, sum(others) - (clip.get("panels", 1) - 1) * len(found))
    shared = [iou(flags[f][:2], (events[e]["start"], events[e]["end"])) for e, f in found.items()]
    finders = [found.get(e) for e in range(len(events))]
    return Outcome(finders, extra, others.count(False), len(flags), shared)


def pixels(path):
    frames = ssvd.load(path)
    return np.array([frames.read(i).astype(np.float32) for i in range(len(frames))])


def _blacked(a):
    a = a.copy()
    a[[len(a) // 8, len(a) // 8 + 1]] = 0
    return a


def _jittered(a):
    moves = np.random.default_rng(0).normal(0, max(a.shape[1:]) / 300, (len(a), 2)).round()
    rows, cols = (np.arange(side) for side in a.shape[1:])
    return np.array(
        [
            frame.take(rows + down, 0, mode="clip").take(cols + across, 1, mode="clip")
            for frame, (down, across) in zip(a, moves.astype(int), strict=True)
        ]
    )


def _flickering(a):
    return a * np.random.default_rng(0).uniform(0.75, 1, (len(a), 1, 1)).astype(np.float32)


CHANGES = {
    **{f"stride {n}": {"stride": n} for n in (2, 3, 5, 10)},
    **{f"bin {n}": {"bin": n} for n in (1, 3, 4, 5)},
    "(20, 20, 3)": {"s1": 20, "s2": 20, "k": 3},
    "late first frame": {"late": True},
    "flipped": {"pixels": lambda a: a[:, ::-1, ::-1]},
    "dimmer": {"pixels": lambda a: 0.6 * a},
    "black frames": {"pixels": _blacked},
    "jitter": {"pixels": _jittered},
    "flicker": {"pixels": _flickering},
}


def changed_flags(clip, frames, name, **options):
    """Return the flags of a changed copy of an array, in the original's frames and pixels."""
    options |= clip.get("options", {}) | CHANGES[name]
    if options.pop("late", False):
        first, last = options.get("first", 0), options.get("last", len(frames))
        options["first"] = (first + min([e["start"] for e in clip["events"]] or [last // 3])) // 2
    if name == "flipped" and "crop" in options:
        ends = np.repeat(frames.shape[1:], 2) - 1 - options["crop"]
        options["crop"] = ends[[1, 0, 3, 2]].tolist()
    flags = flags_of(ssvd.analyse(from_array(options.pop("pixels", np.asarray)(frames)), **options))
    if name == "flipped":
        rows, cols = frames.shape[1:]
        return [(start, end, rows - 1 - row, cols - 1 - col) for start, end, row, col in flags]
    return flags
