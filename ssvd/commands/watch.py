"""``ssvd scan --watch``: follow a folder, and print each interval as it opens and closes."""

from __future__ import annotations

import contextlib
import copy
import signal
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ssvd.analysis.intervals import Interval
from ssvd.analysis.prepare import Prepared
from ssvd.analysis.scanning import Scan
from ssvd.analysis.settings import Settings
from ssvd.commands.console import emit, note, shown, stdout_guarded
from ssvd.detection.findings import findings
from ssvd.detection.places import Places, closeness
from ssvd.errors import InputError
from ssvd.export.composition import Composition
from ssvd.export.contrast import Look
from ssvd.export.tables import csv_text, rows_csv
from ssvd.pipeline import Runner
from ssvd.readers.discover import NoFramesError, expand, frame_files
from ssvd.readers.frames import Frames
from ssvd.readers.load import display_name, open_parts, open_sources
from ssvd.readers.part import DamagedError, DamagedFrames, FileFrames
from ssvd.readers.sequence import by_name
from ssvd.readers.source import Source, blaming
from ssvd.results.evaluation import pair_up
from ssvd.results.events import merged, with_light
from ssvd.results.references import References, annotated
from ssvd.results.result import Result
from ssvd.results.tables import COLUMNS, interval_row
from ssvd.storage.files import write_all

_POLL = 1.0
_PATIENCE = 60.0  # seconds for which an unchanged, unreadable file may still be half-written
_SETTLE = 3  # frames after an end before it is called; smoothing can still move it until then
_REST = 500  # times as long as a look takes


def _stamps(folders: Iterable[Path]) -> dict[Path, int | None]:
    stamps: dict[Path, int | None] = dict.fromkeys(folders)
    for folder in stamps:
        with contextlib.suppress(OSError):
            stamps[folder] = folder.stat().st_mtime_ns
    return stamps


class Watcher:
    """The state between two looks at a folder."""

    def __init__(self, folder: str, settings: Settings, runner: Runner) -> None:
        self._folder, self._settings, self._runner = folder, settings, runner
        self._first_seen: dict[Source, float] = {}
        self._parts: dict[Source, list[FileFrames]] = {}
        self._scanned: list[Source] = []
        self._places: Places = {}
        self._folders: dict[Path, int | None] = {}
        self._rests_until = 0.0
        self._told: list[tuple[Interval, bool]] = []
        self.scan: Scan | None = None
        self.result: Result | None = None
        """The latest, worked out while its files were there."""
        self.earlier: list[dict[str, Any]] = []
        """The rows of events whose files have gone."""

    def may_rest(self, now: float) -> bool:
        """Return whether a look can be spared: nothing waits, and no file has come or gone.

        A file that is rewritten in place leaves its folder as it was, so the rest has an end.
        """
        return now < self._rests_until and _stamps(self._folders) == self._folders

    def look(self, now: float) -> list[tuple[str, Interval]]:
        """Score what has arrived whole, and return the intervals that opened or closed."""
        began, folders = (
            time.monotonic(),
            _stamps([Path(self._folder).expanduser(), *self._folders]),
        )
        ready = self._ready(now)
        idle = bool(ready) and ready == self._scanned
        self._folders = _stamps({source.path.parent for source in ready}) | folders
        self._rests_until = now + idle * _REST * (time.monotonic() - began)
        if not ready or idle:
            return []
        try:
            return self._score(ready)
        except InputError:
            if all(source == replace(source, version=()) for source in ready):
                raise
            return []  # a file went away or changed meanwhile; the next look does without it

    def _score(self, ready: list[Source]) -> list[tuple[str, Interval]]:
        settings = self._settings
        known = {source: list(map(copy.copy, parts)) for source, parts in self._parts.items()}
        frames = open_sources(display_name(self._folder), ready, settings.reading, lambda *_: known)
        preparation = settings.preparation
        if len(frames) <= preparation.first + preparation.stride * preparation.lag * (
            preparation.difference != "none"
        ):
            return []
        settings.measuring.check(frames.shape)
        prepared = Prepared(frames, settings.preparation)
        scan = self._runner.scan(prepared, settings.scoring)
        self._runner = replace(self._runner, progress=partial(shown, hidden=True))
        if self.scan is not None:
            self._renumber(self.scan.prepared.frames, frames)
        self._scanned, self.scan = ready, scan
        quiet = settings.detection.quiet if settings.detection.method == "quiet" else None
        if quiet is not None and prepared.numbers[-1] < quiet[1]:
            return []
        if np.isnan(scan.values).all():
            return []
        verdict = findings(scan, settings.detection, self._places)  # soon outdated, so not cached
        self._keep(self._runner.result(settings, scan, verdict=verdict))
        settled = prepared.numbers[max(0, len(scan) - 1 - _SETTLE)]
        return list(self._news(verdict.intervals, settled, frames.shape))

    def finish(self) -> None:
        """Score the files that wait behind a half-written one, which becomes a gap."""
        with contextlib.suppress(InputError, KeyboardInterrupt):
            files = by_name(frame_files(self._folder, expand(self._folder))[0], lambda s: s)
            waiting = [source for source in files if source not in self._parts]
            if set(files) > set(self._scanned) and len(waiting) > 1:
                self._settings = self._settings.changed(skip_damaged=True)
                self._score(files)

    def _keep(self, result: Result) -> None:
        if (old := self.result) is not None:
            frames, now = old.scan.prepared.frames, {source.path for source in self._scanned}
            gone = (e for e in old.events if frames.source(e.interval.peak).path not in now)
            self.earlier += [
                interval_row(event, frames) | {"file": frames.frame_name(event.interval.peak)}
                for event in gone
            ]
        self.result = result

    def _ready(self, now: float) -> list[Source]:
        """Return the files that have not changed since the last look, and can be read."""
        try:
            files = frame_files(self._folder, expand(self._folder))[0]
        except NoFramesError:
            return []
        before, ready = self._first_seen, []
        self._first_seen = {source: before.get(source, now) for source in files}
        self._parts = {s: part for s, part in self._parts.items() if s in self._first_seen}
        for source in by_name(files, lambda source: source):
            if source not in before or not (source in self._parts or self._opens(source, now)):
                break  # later frames wait too, or their numbers would shift
            ready.append(source)
        scanned = set(self._scanned)
        held_back = scanned.intersection(files).difference(ready)
        has_news = len(ready) == len(files) or not scanned.issuperset(ready)
        return ready if has_news and not held_back else []

    def _renumber(self, old: Frames, new: Frames) -> None:
        """Move what has been told to its frames' new numbers, and forget it once they are gone."""
        before, now = ([(f.source(i), f.frame_name(i)) for i in range(len(f))] for f in (old, new))
        if now[: len(before)] == before:
            return
        self._places.clear()
        numbers, told = {frame: number for number, frame in enumerate(now)}, []
        for interval, closed in self._told:
            left = [numbers[f] for f in before[interval.start : interval.end + 1] if f in numbers]
            if left:
                peak = numbers.get(before[interval.peak], min(left))
                told.append((replace(interval, start=min(left), peak=peak, end=max(left)), closed))
            elif not closed:
                note(f"The files of the open interval at {before[interval.peak][1]} are gone.")
        self._told = told

    def _opens(self, source: Source, now: float) -> bool:
        try:
            *_, part = parts = open_parts(source, self._settings.reading)
            if part.intact is not None:
                raise InputError(f"{source.name}: it is cut off.")
            # A FITS header says how long the file is; other formats have to be decoded to tell.
            with blaming(source.name, "it is damaged"), contextlib.closing(part):
                if isinstance(part, DamagedFrames) or not part.bottom_up:
                    part.read(part.count - 1)
        except InputError as error:
            if now - self._first_seen[source] < _PATIENCE:
                return False
            if not self._settings.reading.skip_damaged:
                raise DamagedError(str(error)) from error
        else:
            self._parts[source] = parts
        return True

    def _news(
        self, intervals: Sequence[Interval], settled: int, shape: tuple[int, int]
    ) -> Iterator[tuple[str, Interval]]:
        told = self._told
        pairs = pair_up(
            [(i.start, i.end) for i, _ in told],
            [(i.start, i.end) for i in intervals],
            lambda old, new: closeness(told[old][0].point, intervals[new].place, shape),
        )
        matched = {new: old for old, new in pairs.items()}
        self._told = []
        for old, (interval, closed) in enumerate(told):
            if old not in pairs and closed:
                self._told.append((interval, True))
            elif old not in pairs:
                yield "withdrawn", interval
        for new, interval in enumerate(intervals):
            if new not in matched:
                yield "open", interval
            was_closed = new in matched and told[matched[new]][1]
            closes = not was_closed and interval.end <= settled
            if closes:
                yield "closed", interval
            self._told.append((interval, was_closed or closes))


def watch(
    paths: Sequence[str],
    settings: Settings,
    runner: Runner,
    out: str | None,
    drawn: tuple[Look, Composition],
) -> None:
    """Follow a folder until interrupted. However that ends, write what was found to ``out``."""
    if len(paths) != 1 or not Path(paths[0]).expanduser().is_dir():
        raise InputError(f"{paths[0]}: --watch follows one folder, and this is not one.")
    if not runner.use_cache or settings.preparation.difference == "median":
        raise InputError(
            "--watch cannot be combined with --no-cache or a median background: "
            "every new frame would mean scoring all of them again."
        )
    watcher = Watcher(paths[0], settings, runner)
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    emit(csv_text([("state", *COLUMNS)]))
    note(f"Watching {paths[0]}. Stop with Ctrl+C.")
    try:
        with contextlib.suppress(KeyboardInterrupt):
            while True:
                if not watcher.may_rest(time.monotonic()):
                    _print_news(watcher)
                time.sleep(_POLL)
    finally:
        if out is not None:
            with stdout_guarded():
                watcher.finish()
                _write(watcher, Path(out).expanduser(), *drawn)


def _print_news(watcher: Watcher) -> None:
    with stdout_guarded():
        news, rows = watcher.look(time.monotonic()), []
        for what, interval in news:
            scan = watcher.scan
            assert scan is not None
            events = merged(scan, [interval], [])
            with contextlib.suppress(InputError):  # its file may have gone since
                events = [with_light(scan.prepared.frames, events[0])]
                events = annotated(scan.prepared, events, References())[0]
            rows.append((what, *interval_row(events[0], scan.prepared.frames).values()))
    emit(csv_text(rows))


def _write(watcher: Watcher, folder: Path, look: Look, chosen: Composition) -> None:
    """Pictures need the frames, which may have gone. The tables do not."""
    from ssvd.export.bundle import EXPORTS

    files, lacking = {}, []
    for export in EXPORTS if watcher.result is not None else ():
        try:
            files[export.file] = export.make(watcher.result, look, chosen)  # type: ignore[arg-type]
        except InputError as error:
            lacking.append(f"{export.file} is not written. {error}")
    if watcher.earlier:
        files["earlier_intervals.csv"] = rows_csv(watcher.earlier)
    write_all(folder, files)
    with contextlib.suppress(OSError):  # the terminal may have closed
        for text in [*(watcher.result.notes() if watcher.result else ()), *lacking]:
            note(text)
        note(f"Wrote {', '.join(files) or 'nothing, since no frame was scored,'} to {folder}.")
