"""Saying why frames are in no event. Times are indices."""

from __future__ import annotations

import numpy as np

from ssvd.detection.curve import EventScan
from ssvd.detection.intervals import Detections, Interval, PassedOver, Reason
from ssvd.detection.options import Detection
from ssvd.readers.frames import ranges

Why = tuple[Reason, Interval | None]
"""Why a frame is in no event, and the event that the reason names, if any."""
_MOST_NAMED = 5


def passed_over(
    detections: Detections, short: list[Interval], reasons: dict[int, Why], detection: Detection
) -> tuple[PassedOver, ...]:
    """Give the reason for each run of frames that is above a threshold and in no event."""
    events, count = detections.intervals, len(detections.beyond)
    explained, in_short = _covered(events, count), _covered(short, count)
    runs: list[PassedOver] = []
    for curve in ("change", "objective"):
        for index in np.flatnonzero(detections.above(curve) & ~explained).tolist():
            explained[index] = True
            reason, owner = reasons.get(index, (Reason.NO_RISE, None))
            number = _number_of(owner, events) if owner else None
            if curve not in detection.flagging:
                reason, number = Reason.OBJECTIVE_ALONE, None
            elif in_short[index] or (owner and number is None):
                reason, number = Reason.TOO_SHORT, None
            run = PassedOver(curve, index, index, reason, number)
            if runs and runs[-1]._replace(first=index, last=runs[-1].last + 1) == run:
                run = run._replace(first=runs.pop().first)
            runs.append(run)
    return tuple(runs)


def _number_of(owner: Interval, events: list[Interval]) -> int | None:
    """Return which of the events another is, or has been merged into."""
    holding = [n for n, event in enumerate(events) if event.start <= owner.peak <= event.end]
    return min(holding, key=lambda n: events[n].place != owner.place, default=None)


def _covered(events: list[Interval], count: int) -> np.ndarray:
    covered = np.zeros(count, bool)
    for event in events:
        covered[event.start : event.end + 1] = True
    return covered


def too_short(scan: EventScan) -> str | None:
    """Say so if no frame can be judged."""
    frames, needed = scan.calibrated, scan.calibrated.limits.fewest_frames
    if frames.sections():
        return None
    if len(frames.usable) < needed:
        return f"Too short to judge: {len(frames.usable)} of the {needed} usable frames needed."
    return f"Too short to judge: no {needed} frames without a cut or a long gap."


def notes(scan: EventScan, reasons: dict[int, Why]) -> tuple[str, ...]:
    """Say which frames were left out or taken for lettering, and what Algorithm 2 stood in for."""
    frames, prepared = scan.calibrated, scan.prepared
    judged = [time for section in frames.sections() for time in section]
    about = {
        "Frame(s) {} differ from both neighbours, as a short exposure does, and are passed over.": (
            np.flatnonzero(frames.flaws.odd).tolist()
        ),
        "Frame(s) {} lie between cuts or long gaps, and are too few to judge.": (
            np.delete(frames.usable, judged).tolist() if judged else []
        ),
        "What appears in frame(s) {} looks like lettering, and is not flagged.": sorted(
            index for index, (reason, _) in reasons.items() if reason is Reason.LETTERING
        ),
    }
    notes = [
        text.format(ranges(prepared.numbers[indices].tolist(), prepared.preparation.stride))
        for text, indices in about.items()
        if indices
    ]
    if (algorithm := scan.scoring.algorithm) != "row-column":
        notes.append(
            f"For the change, Algorithm 2 chooses each frame's lag and measures what is usual; "
            f"{algorithm} then scores the excess at that lag."
        )
    return tuple(notes)


def dropped(short: list[Interval], shortest: int) -> str | None:
    """Name the events that are too short, if there are any."""
    if not short:
        return None
    spans = [f"{event.start}–{event.end}" for event in short[:_MOST_NAMED]]
    if len(short) > _MOST_NAMED:
        spans.append("…")
    return (
        f"Left out as shorter than the shortest duration of {shortest} frames: {', '.join(spans)}."
    )
