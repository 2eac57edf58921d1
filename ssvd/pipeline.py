"""From data and Settings to a Result: the steps that the commands and the dashboard share."""

from __future__ import annotations

import contextlib
import os
import re
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from ssvd.detection.curve import EventScan
from ssvd.detection.events import detect_events
from ssvd.detection.intervals import Detections
from ssvd.errors import InputError, StorageError
from ssvd.measuring.channels import channels_of
from ssvd.readers.arrays import from_array
from ssvd.readers.frames import Frames
from ssvd.readers.load import open_sources, sources_of
from ssvd.readers.objects import clock_of, from_labelled, from_maps, is_labelled, is_map
from ssvd.readers.options import Reading
from ssvd.readers.source import Source, with_filename_in_errors
from ssvd.result import Result
from ssvd.results import tuning
from ssvd.results.analysis import gaps_of
from ssvd.results.events import Event, with_light
from ssvd.results.merging import merged
from ssvd.results.references import References, annotated
from ssvd.scoring.cluster import dask_workers
from ssvd.scoring.comparison import CURVES, comparison_curves
from ssvd.scoring.options import Scoring
from ssvd.scoring.prepare import Prepared
from ssvd.scoring.scanning import fill, unscored
from ssvd.scoring.workers import Workers
from ssvd.settings import Settings
from ssvd.solar.labels import Labels, read_labels
from ssvd.solar.limb import disk_of
from ssvd.solar.pointing import earth_times, light_delay
from ssvd.solar.xrays import Flux, read_flux
from ssvd.storage import settings_file
from ssvd.storage.cache import Cache
from ssvd.storage.detections import remembered
from ssvd.storage.header_cache import opened
from ssvd.storage.review_log import any_reviews, damage_notes
from ssvd.storage.reviews import Review, Reviews
from ssvd.storage.scores import ScanMemory, SectionMemory
from ssvd.storage.settings_file import Attached

File = str | os.PathLike[str]
Files = File | Sequence[File] | None
Contents = Sequence[tuple[str, bytes]]
_NO_REFERENCES = References()
_STRAYS = "These files have changed since they were reviewed. Reviews that no longer apply: {}."

Progress = Callable[[int, str], AbstractContextManager[Callable[[int], object]]]
"""Given a number of frames and a label, lends a function that counts the frames done."""
Remember = Callable[[Hashable, Callable[[], Any]], Any]
"""Returns what a function made for a key before, or calls it."""


def silently(total: int, label: str) -> AbstractContextManager[Callable[[int], object]]:
    """Show no progress."""
    return contextlib.nullcontext(lambda frames: None)


def result_of(
    settings: Settings,
    scan: EventScan,
    detections: Detections,
    reviews: Callable[[], Reviews],
    remember: Remember = lambda key, make: make(),
    references: References = _NO_REFERENCES,
    *,
    photometry: bool = True,
) -> Result:
    """Apply the analyst's reviews to the detections, and put the events on the Sun.

    ``photometry`` measures each event's box in original pixels, which reads two frames for each.
    """
    detection, frames = settings.detection, scan.prepared.frames
    decided: tuple[Review, ...] = ()
    remarks: tuple[str, ...] = ()
    try:
        if any_reviews():
            standing, strays = reviews().standing()
            decided, remarks = tuple(standing), (_STRAYS.format(strays),) * bool(strays)
    except (InputError, StorageError) as error:
        remarks = (f"Reviews are left out. {error}",)
    remarks += tuple(damage_notes())
    measured = remember(("measured", scan), dict)
    key = ("events", scan, detection, decided, photometry)

    def listed() -> list[Event]:
        events = merged(scan, detections.intervals, decided, measured)
        return [with_light(frames, event) for event in events] if photometry else events

    events = remember(key, listed)
    events, check = remember(
        (key, references),
        lambda: annotated(scan.prepared, events, references, gaps_of(scan, detections)),
    )
    channels = channels_of(frames, (), settings.measuring.names)
    return Result(settings, scan, detections, events, channels, references, check, remarks)


def attached(settings: object, labels: Files, goes: Files) -> Attached:
    """Read lists, which may be typed ranges, and flux. They replace those of a settings file."""

    def content(name: str) -> tuple[str, bytes]:
        typed = re.fullmatch(r"[\d\s,;–-]+", name) and not os.path.exists(name)
        return ("The known events", name.encode()) if typed else (Path(name).name, _read(name))

    kept = Attached()
    if isinstance(settings, str | os.PathLike):
        kept = settings_file.attached_to(os.fspath(settings), _read(settings))
    elif isinstance(settings, dict):
        kept = settings_file.attached_to("The settings", settings)
    lists = tuple(map(content, _paths("labels", labels)))
    fluxes = tuple((Path(name).name, _read(name)) for name in _paths("goes", goes))
    return Attached(lists or kept.labels, fluxes or kept.goes)


def references_for(prepared: Prepared, files: Attached) -> tuple[References, list[str]]:
    """Return what lists and flux say of these frames, and why either cannot be used with them."""
    if prepared.frames.reading.full_disk:
        disk_of(prepared.frames)  # fail before the scan, not after it
    references, problems = References(), []
    try:
        labels = labels_for(prepared, files.labels)
        references = References(labels, files=Attached(files.labels))
    except InputError as error:
        problems.append(str(error))
    try:
        flux, used = flux_for(prepared, files.goes), references.files._replace(goes=files.goes)
        references = replace(references, flux=flux, files=used)
    except InputError as error:
        problems.append(str(error))
    return references, problems


def references_from(prepared: Prepared, files: Attached) -> References:
    """Like `references_for`, but a file that cannot be used is an error."""
    references, problems = references_for(prepared, files)
    if problems:
        raise InputError(problems[0])
    return references


def labels_for(prepared: Prepared, files: Contents) -> Labels | None:
    """Return what some lists say of these frames."""
    scanned = prepared.numbers[[0, -1]].tolist()
    return read_labels(files, scanned, earth_times(prepared.frames)) if files else None


def flux_for(prepared: Prepared, files: Contents) -> Flux | None:
    """Return the X-ray flux that some files have around these frames."""
    return read_flux(files, prepared.utc, light_delay(prepared.frames)) if files else None


def _paths(option: str, given: Any) -> list[str]:
    several: Any = given if isinstance(given, list | tuple) else [] if given is None else [given]
    if not all(isinstance(each, str | os.PathLike) for each in several):
        raise InputError(f"{option} must be a path or a list of paths, not {given!r}.")
    return list(dict.fromkeys(map(os.fspath, several)))


def _read(path: File) -> bytes:
    with with_filename_in_errors(os.fspath(path)):
        return Path(path).expanduser().read_bytes()


@dataclass(frozen=True)
class Runner:
    """Where scores are computed and kept. Without ``workers`` they are computed on threads."""

    cache: Cache
    use_cache: bool = True
    workers: Workers | None = None
    progress: Progress = silently

    def load(self, path_or_paths: Any, reading: Reading) -> Frames:
        """Open files, reading only the headers that the cache lacks."""
        return self.open(*sources_of(path_or_paths), reading)

    def open(self, name: str, sources: Sequence[Source], reading: Reading) -> Frames:
        """Like `load`, for files that are listed already."""
        return open_sources(name, sources, reading, partial(opened, self.cache, self.workers))

    def scan(self, prepared: Prepared, scoring: Scoring) -> EventScan:
        """Score every frame."""
        scan = EventScan(prepared, scoring)
        label = f"{scan.scoring.algorithm} ({scan.s1}, {scan.s2}, {scan.k})"
        with self.progress(len(scan), label) as advance:
            self.fill(scan, advance)
        return scan

    def fill(
        self,
        scan: EventScan,
        advance: Callable[[int], object],
        order: Iterable[int] | None = None,
        cancel: threading.Event | None = None,
    ) -> None:
        """Score the frames that a scan lacks, or those of them in ``order``."""
        memory = self._memory()
        fill(
            scan, workers=self.workers, memory=memory, order=order, cancel=cancel, progress=advance
        )
        self.cache.save()

    def unscored(self, scan: EventScan, order: Iterable[int], cancel: threading.Event) -> list[int]:
        """Give a scan the scores that the cache has, and return the frames that still lack one."""
        return list(unscored(scan, self._memory(), order, cancel))

    def _memory(self) -> ScanMemory | None:
        return ScanMemory(self.cache) if self.use_cache else None

    def fill_change(
        self,
        scan: EventScan,
        direction: str,
        advance: Callable[[int], object],
        cancel: threading.Event | None = None,
    ) -> None:
        """Work out the change of a scan whose frames are all reduced."""
        store = SectionMemory(self.cache) if self.cache.enabled else None
        scan.change(direction).fill(store, cancel, advance)
        self.cache.save()

    def detections(self, settings: Settings, scan: EventScan) -> Detections:
        """Flag a complete scan, unless the cache has its flags."""
        with self.progress(len(scan), "change") as advance:
            self.fill_change(scan, settings.detection.direction, advance)
        judge = partial(detect_events, scan, settings.detection)
        if not self.cache.enabled:
            return judge()
        return remembered(self.cache, scan, settings.detection, judge)

    def result(
        self,
        settings: Settings,
        scan: EventScan,
        references: References = _NO_REFERENCES,
        detections: Detections | None = None,
    ) -> Result:
        """Return a scan's events, with the reviews that are on disk."""
        detections = detections or self.detections(settings, scan)
        reviews = partial(
            Reviews, scan.prepared.frames, self.cache.digest, read_only=not self.use_cache
        )
        return result_of(settings, scan, detections, reviews, references=references)

    def run(
        self,
        prepared: Prepared,
        settings: Settings,
        references: References,
        *,
        suggest: bool,
        compare: bool,
        others: Sequence[Frames] = (),
    ) -> Result:
        """Scan and flag; first choose the sizes, and then add simpler curves, if asked to."""
        advised: tuple[str, ...] = ()
        settings.measuring.check(prepared.frames.shape)
        if len(names := settings.measuring.names) > 1 + len(others):
            advised = (f"There are {len(names)} names for {1 + len(others)} channel(s).",)
        observed = channels_of(prepared.frames, others, names)
        if suggest:
            advice = tuning.suggest(prepared.shape, self._trying(prepared, settings))
            advised += (advice.summary(),)
            if advice.best is not None:
                s1, s2, k = advice.best.sizes
                settings = settings.changed(s1=s1, s2=s2, k=k)
        result = self.result(settings, self.scan(prepared, settings.scoring), references)
        if compare:
            with self.progress(len(prepared), "comparison") as advance:
                curves = comparison_curves(prepared, tuple(CURVES), None, advance)
            result = replace(result, comparisons=curves)
        return replace(result, remarks=(*advised, *result.remarks), channels=observed)

    def _trying(self, prepared: Prepared, settings: Settings) -> Callable[[Scoring], Detections]:
        """Return a function that flags the frames at any sizes."""
        calibrated = EventScan(prepared, settings.scoring).calibrated

        def flagged(scoring: Scoring) -> Detections:
            scan = EventScan(prepared, scoring, calibrated)
            with self.progress(len(scan), f"trying ({scan.s1}, {scan.s2}, {scan.k})") as advance:
                if tuning.needs_objective(scan, settings.detection):
                    self.fill(scan, advance)
                self.fill_change(scan, settings.detection.direction, advance)
            return detect_events(scan, tuning.cautious(settings.detection))

        return flagged


@contextlib.contextmanager
def running(
    *, no_cache: bool, scheduler: str | None, progress: Progress = silently
) -> Iterator[Runner]:
    """Open the cache and, if there is a scheduler, connect to it."""
    with contextlib.ExitStack() as stack:
        cache = stack.enter_context(Cache(enabled=not no_cache))
        workers = stack.enter_context(dask_workers(scheduler)) if scheduler else None
        yield Runner(cache, not no_cache, workers, progress)


def settings_from(given: object, options: Mapping[str, Any]) -> Settings:
    """Return the settings of a file, of its content or the defaults, with options laid over."""
    if isinstance(given, str | os.PathLike):
        given = settings_file.loads(os.fspath(given), _read(given))
    elif given is None:
        given = Settings()
    settings = given if isinstance(given, Settings) else settings_file.from_dict(given)
    return settings.with_options(options)


def analyse(
    path_or_frames_or_array: Any,
    *,
    settings: File | dict[str, Any] | Settings | None = None,
    labels: Files = None,
    goes: Files = None,
    suggest: bool = False,
    compare: bool = False,
    scheduler: str | None = None,
    no_cache: bool = False,
    times: Any = None,
    with_: Any = (),
    **options: Any,
) -> Result:
    """Find the flares in a movie or an image sequence, as ``ssvd scan`` and the dashboard do.

    Frames are read a few at a time, so the data need not fit in memory. Their scores are cached
    on disk, so a second call with another sensitivity is quick.

    Parameters
    ----------
    path_or_frames_or_array
        A file, folder or glob; `Frames` from `load`; a 3-D array with time first (see
        ``time_axis``); an xarray DataArray; or a sunpy MapSequence or list of maps.
    settings : path or dict, optional
        A settings.json from the dashboard, or its content. Other keywords override it.
    labels, goes : path or list of paths, optional
        Flare lists such as NOAA's, and files of GOES X-ray flux. Either gives events their class.
    times : array-like, optional
        The time of each frame: dates, seconds, or an astropy Time or Quantity. For an even
        cadence, ``start_time`` and ``cadence`` are enough.
    with_ : optional
        A list of other wavelengths of the same observation, each of a kind that the first
        argument takes. Flares are found in the first channel, and measured in all.
    suggest, compare, scheduler, no_cache, **options
        The command's flags, with underscores: ``s1=20``, ``min_duration=5``, ``quiet=(0, 40)``,
        ``crop=(first_row, last_row, first_column, last_column)``, ``clock={0: "…", 159: "…"}``.

    Returns
    -------
    Result
        Its ``table()`` lists the events, and its ``light_curve(event)`` measures one.

    Examples
    --------
    >>> import numpy as np
    >>> frames = np.random.default_rng(0).normal(100, 1, (60, 30, 30))
    >>> frames[:, 8:15, 18:25] += np.interp(range(60), [30, 34, 46], [0, 90, 0])[:, None, None]
    >>> (event,) = analyse(frames, no_cache=True).intervals
    >>> event.peak, event.place.row, event.place.col
    (34, 11, 21)
    """
    chosen = settings_from(settings, options)
    with running(no_cache=no_cache, scheduler=scheduler) as runner:
        frames = _frames(path_or_frames_or_array, chosen.reading, runner)
        chosen = replace(chosen, reading=frames.reading)
        frames = frames if times is None else frames.timed(clock_of(times, len(frames)))
        with_ = () if with_ is None else with_
        several = isinstance(with_, list | tuple) and not (with_ and is_map(with_[0]))
        others, assumed = other_channels(
            path_or_frames_or_array, frames, with_ if several else [with_], runner
        )
        prepared = Prepared(frames, chosen.preparation)
        references = references_from(prepared, attached(settings, labels, goes))
        result = runner.run(
            prepared, chosen, references, suggest=suggest, compare=compare, others=others
        )
    return replace(
        result,
        remarks=(
            *result.remarks,
            *assumed,
            *chosen.ineffective_options(options),
            *runner.cache.notes,
        ),
    )


def beside_reading(main: Frames) -> Reading:
    """Return how another channel is read: like the main one, in what suits any data."""
    shared = ("per_second", "skip_damaged", "keep_flagged", "full_disk")
    return Reading(**{name: getattr(main.reading, name) for name in shared})


def other_channels(
    data: Any,
    main: Frames,
    given: Sequence[Any],
    runner: Runner,
    clocks: Sequence[Mapping[str, Any]] = (),
) -> tuple[list[Frames], list[str]]:
    """Open further channels, or further series of the same ``data``, and say what is assumed."""
    others, notes = [], []
    for n, each in enumerate(given):
        reading = replace(beside_reading(main), **(clocks[n] if n < len(clocks) else {}))
        if isinstance(each, Frames):
            frames = each
        elif isinstance(each, str) and not os.path.exists(each) and len(main.series) > 1:
            frames = _frames(data, replace(reading, select=each), runner)
        else:
            frames = _frames(each, reading, runner)
        if frames.utc is None and main.times_are_interpolated and frames is not each:
            clock = {"start_time": main.reading.start_time, "cadence": main.reading.cadence}
            frames = _frames(each, replace(reading, **clock), runner)  # type: ignore[arg-type]
            notes.append(f"{frames.name} has no times, and is given those of {main.name}.")
        others.append(frames)
    return others, notes


def _frames(data: Any, reading: Reading, runner: Runner) -> Frames:
    if isinstance(data, Frames):
        for name, value in vars(reading).items():
            if value not in (getattr(Reading(), name), getattr(data.reading, name)):
                raise InputError(f"{data.name} is open already: give {name} to ssvd.load.")
        return data
    first = data[0] if isinstance(data, list | tuple) and data else data
    if is_map(first) or is_map(next(iter(getattr(data, "maps", ())), None)):
        return from_maps([data] if is_map(data) else getattr(data, "maps", data), reading)
    if is_labelled(data):
        return from_labelled(data, reading)
    if hasattr(first, "__array__") or (first is not data and isinstance(first, list | tuple)):
        return from_array(data, reading)
    return runner.load(data, reading)
