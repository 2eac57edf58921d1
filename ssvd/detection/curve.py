"""The change of every frame, and a scan that has it beside the objective."""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Callable
from typing import Protocol

import numpy as np
import scipy

from ssvd.detection.calibration import CalibratedFrames
from ssvd.detection.change import Change, Seed
from ssvd.detection.intervals import Place
from ssvd.readers.frames import Mask, Series, Singles
from ssvd.scoring.options import Scoring
from ssvd.scoring.prepare import Prepared
from ssvd.scoring.reduced import ReducedFrames
from ssvd.scoring.scanning import Scan
from ssvd.scoring.workers import results, threads
from ssvd.solvers.catalogue import QUICK


class SectionStore(Protocol):
    """Somewhere that the change of a section is kept."""

    def get(self, name: str) -> bytes | None:
        """Return what was put under a name."""

    def put(self, name: str, data: bytes) -> None:
        """Keep bytes under a name."""


class ChangeCurve:
    """A `Seed` for each frame, by index. Its strength is 0 if nothing is new, and NaN in a gap."""

    def __init__(self, change: Change) -> None:
        self.change, self.frames, self.complete = change, change.frames, False
        types = (
            "<f8",
            "<i2",
            "i1",
            "<f8",
            "u1",
            "u1",
            "<f4",
            f"({change.s1},)u1",
            f"({change.s2},)u1",
        )
        self.seeds = np.zeros(len(self.frames.reduced), list(zip(Seed._fields, types, strict=True)))
        self.seeds["rows"], self.seeds["cols"] = range(change.s1), range(change.s2)
        self.seeds["strength"] = np.nan

    @property
    def values(self) -> Series:
        """The curve."""
        return np.array(self.seeds["strength"])

    def seed(self, time: int) -> Seed:
        """Return what stands out most at a time."""
        return Seed(*self.seeds[self.frames.usable[time]].item())

    def fill(
        self,
        store: SectionStore | None = None,
        cancel: threading.Event | None = None,
        progress: Callable[[int], object] = lambda frames: None,
    ) -> ChangeCurve:
        """Work out each section that the store lacks."""
        for section in () if self.complete else self.frames.sections():
            indices = self.frames.usable[section]
            name = self._name(section) if store else ""
            if store and (kept := store.get(name)):
                self.seeds[indices] = np.frombuffer(kept, self.seeds.dtype)
                progress(len(section))
                continue
            self._fill_section(section, cancel, progress)
            if store:
                store.put(name, self.seeds[indices].tobytes())
        self.complete = True
        return self

    def _fill_section(
        self, section: range, cancel: threading.Event | None, progress: Callable[[int], object]
    ) -> None:
        change, scene = self.change, self.frames.scene(section.start)

        def work_out(time: int) -> None:
            seed, index = change.strongest(time, cancel=cancel), self.frames.usable[time]
            if seed is None:
                self.seeds["strength"][index] = 0
            else:
                self.seeds[index] = seed

        times = [(time,) for time in section if time > scene.reference.start]
        progress(len(section) - len(times))  # a shot's first frame has nothing to be compared with
        with threads(self.frames.grid, quick=change.scoring.algorithm in QUICK) as workers:
            scene.gains(range(scene.reference.start, section.stop))  # together they are quicker
            for sign in change.signs:
                change.usual(scene, sign)
            for _ in results(workers, work_out, times, cancel):
                progress(1)

    def _name(self, section: range) -> str:
        """Name a section by all that it depends on, and not by its place in the recording."""
        frames, reference = self.frames, self.frames.reference(section.start)
        first = max(0, reference.start - frames.limits.track)
        near = frames.usable[first : max(reference.stop, section.stop) + frames.limits.track]
        spans = [(times.start - first, len(times)) for times in (reference, section)]
        made = (self.change.scoring, self.change.signs, frames.limits, frames.grid, spans)
        name = hashlib.sha256(repr(made).encode())
        name.update(frames.reduced.read(near).data)
        return name.hexdigest()

    def excess(self, index: int) -> Singles | None:
        """Return the matrix whose value gave a frame its change; None if nothing is new in it."""
        if not self.seeds["strength"][index] > 0:
            return None
        time = int(np.searchsorted(self.frames.usable, index))
        seed = self.seed(time)
        compared = self.change.compared(self.frames.scene(time), time, seed.sign)
        return np.asarray(compared.excess[compared.lags.index(seed.lag)])

    def lit(self, index: int, excess: Singles) -> Mask:
        """Return the patches of a frame's selection that hold most of the light in its `excess`."""
        seed, limits, selected = self.seeds[index], self.frames.limits, np.zeros(excess.shape, bool)
        selected[np.ix_(seed["rows"], seed["cols"])] = True
        patches = scipy.ndimage.label(excess >= limits.edge * seed["top"], np.ones((3, 3)))[0]
        norms = np.sqrt(np.bincount(patches[selected], excess[selected] ** 2, patches.max() + 1))
        norms[0] = 0  # what is in no patch
        return np.asarray(selected & (norms[patches] > limits.core * norms.max()))


class EventScan(Scan):
    """A scan that keeps each frame's reduced copy, from which events are found.

    Scans of the same frames can share their ``calibrated`` frames.
    """

    def __init__(
        self, prepared: Prepared, scoring: Scoring, calibrated: CalibratedFrames | None = None
    ) -> None:
        self.calibrated = calibrated or CalibratedFrames(
            ReducedFrames(len(prepared), prepared.shape), prepared.seconds
        )
        super().__init__(prepared, scoring, self.calibrated.reduced)
        self.places: dict[tuple[int, int, int, str], Place | None] = {}
        """Those of the objective's rises, by start, peak, end and direction."""
        self._curves: dict[str, ChangeCurve] = {}

    def change(self, direction: str) -> ChangeCurve:
        """Return the change curve for a direction, which may have yet to be filled."""
        if direction not in self._curves:
            change = Change(self.calibrated, self.scoring, direction)
            self._curves.setdefault(direction, ChangeCurve(change))
        return self._curves[direction]
