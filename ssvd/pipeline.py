"""From a `Request` to a `Result`. The library, the commands and the dashboard all call `run`."""

from __future__ import annotations

import os
from dataclasses import replace
from functools import partial
from typing import Any

from ssvd.boxes import check_inside
from ssvd.errors import InputError, StorageError
from ssvd.measuring.channels import Channel, channels_of
from ssvd.measuring.tracks import Tracks
from ssvd.readers.frames import Frames
from ssvd.readers.objects import clock_of, is_map
from ssvd.readers.options import Reading
from ssvd.request import ExtraChannel, Files, GivenSettings, Request, request_for
from ssvd.result import Result
from ssvd.results.analysis import gaps_of
from ssvd.results.events import Event, with_light
from ssvd.results.matching import annotated
from ssvd.results.merging import merged
from ssvd.results.references import References, read_references
from ssvd.runner import Runner, running
from ssvd.scoring.comparison import CURVES, comparison_curves
from ssvd.scoring.prepare import Prepared
from ssvd.settings import Settings
from ssvd.solar.limb import disk_of
from ssvd.storage.review_log import any_reviews, damage_notes
from ssvd.storage.reviews import Review


def run(request: Request, runner: Runner) -> Result:
    """Open, score, flag, and apply the reviews. What can be refused is, before any scoring."""
    settings = request.settings
    frames = runner.open(request.data, settings.reading)
    if request.times is not None:
        frames = frames.timed(clock_of(request.times, len(frames)))
    prepared = runner.prepare(frames, settings.preparation)
    prepared.sizes(settings.scoring)
    settings, about_boxes = _with_boxes_that_fit(request, frames)
    references, about_lists = references_for(request, prepared, runner)
    channels, about_channels = channels_for(request, frames, runner)
    remarks = [*request.remarks, *about_boxes, *about_lists, *about_channels]
    runner.announce(prepared)

    if request.suggest:
        advice = runner.suggest(runner.scan_of(prepared, settings.scoring), settings.detection)
        remarks.append(advice.summary())
        if advice.best is not None:
            s1, s2, k = advice.best.sizes
            settings = settings.changed(s1=s1, s2=s2, k=k)
    scan = runner.scan_of(prepared, settings.scoring)
    runner.complete(scan, settings.detection.direction)
    has_objective = scan.complete  # the dashboard asks for flags before that, while it is scored
    detections = runner.detect(scan, settings.detection)

    reviews, about_reviews = _reviews_of(frames, runner)
    measured: dict[Any, Any] = runner.remembered(("measured", scan, has_objective), dict)

    how = settings.measuring
    tracks = runner.remembered(
        ("tracks", scan.calibrated, channels[0], how.follow),
        lambda: Tracks(scan, channels[0], follows=how.follow),
    )

    def listed() -> list[Event]:
        events = merged(scan, detections.intervals, reviews, measured)
        reads, steady = request.measures_light, detections.steady
        return [with_light(tracks, how, event, reads=reads, steady=steady) for event in events]

    lighting = (request.measures_light, how.follow, how.gain)
    key = ("events", scan, has_objective, settings.detection, reviews, lighting)
    events, check = runner.remembered(
        (key, references),
        lambda: annotated(
            prepared, runner.remembered(key, listed), references, gaps_of(scan, detections)
        ),
    )
    said = (*remarks, *about_reviews)
    result = Result(settings, scan, detections, events, channels, tracks, references, check, said)
    if not request.compare:
        return result
    with runner.progress(len(prepared), "comparison") as advance:
        return replace(
            result, comparisons=comparison_curves(prepared, tuple(CURVES), None, advance)
        )


def _with_boxes_that_fit(request: Request, frames: Frames) -> tuple[Settings, list[str]]:
    kept, remarks = {}, []
    for name, box in request.settings.measuring.region:
        try:
            check_inside(f"The region {name}", box, frames.shape)
            kept[name] = box
        except InputError as error:
            if not request.is_lenient:
                raise
            remarks.append(f"A box is left out. {error.problem}")
    return request.settings.changed(region=kept), remarks


def references_for(
    request: Request, prepared: Prepared, runner: Runner
) -> tuple[References, list[str]]:
    """Return what the lists and the flux say of some frames, and what is amiss with them."""
    if prepared.frames.reading.full_disk:
        disk_of(prepared.frames)  # it may be refused
    given = (prepared, request.files, request.settings.lists.column)
    references, refusals = runner.remembered(
        ("references", *given), partial(read_references, *given)
    )
    if refusals and not request.is_lenient:
        raise refusals[0]
    warnings = references.labels.warnings if references.labels else []
    return references, [*(refusal.advised for refusal in refusals), *warnings]


def channels_for(
    request: Request, main: Frames, runner: Runner
) -> tuple[tuple[Channel, ...], list[str]]:
    """Return the main channel and the others, and what was assumed or left out."""
    given, count = request.settings.measuring.names, 1 + len(request.channels)
    main_name, *other_names = (*given, *[""] * count)[:count]
    others, names, remarks = list[Frames](), [main_name], []
    if len(given) > count:
        remarks.append(f"There are {len(given)} names for {count} channel(s).")
    for channel, name in zip(request.channels, other_names, strict=True):
        try:
            frames, assumed = open_channel(request, channel, main, runner)
        except InputError as error:
            if not request.is_lenient:
                raise
            remarks.append(f"A channel is left out. {error.problem}")
        else:
            others.append(frames)
            names.append(name)
            remarks += assumed
    key = ("channels", main, *others, *names)
    return runner.remembered(key, lambda: channels_of(main, others, names)), remarks


def open_channel(
    request: Request, channel: ExtraChannel, main: Frames, runner: Runner
) -> tuple[Frames, list[str]]:
    """Open a channel that can be matched to the main one, and say what is assumed.

    One with no times gets those that the user gave to the main channel.
    """
    data, select, start_time, cadence, clock = channel
    if isinstance(data, str) and not os.path.exists(data) and len(main.series) > 1:
        data, select = request.data, data
    shared = (name for name, option in Reading.options().items() if option.in_every_channel)
    alike = {name: getattr(main.reading, name) for name in shared}
    reading = Reading(
        select=select, start_time=start_time, cadence=cadence, clock=tuple(clock), **alike
    )
    frames = timed = data if isinstance(channel.data, Frames) else runner.open(data, reading)
    if frames.utc is None and main.times_are_interpolated and frames is not data:
        own = main.reading
        start = own.start_time or (None if own.clock else main.start_in_name)
        clocked = replace(reading, start_time=start, cadence=own.cadence, clock=own.clock)
        timed = runner.open(data, clocked)
    elif frames.utc is None and main.utc is not None and request.times is not None:
        timed = frames.timed(main.utc) if len(frames) == len(main) else frames
    channels_of(main, [timed])  # it may be refused
    assumed = f"{frames.name} has no times, and is given those of {main.name}."
    return timed, [] if timed is frames else [assumed]


def _reviews_of(frames: Frames, runner: Runner) -> tuple[tuple[Review, ...], list[str]]:
    """Return the reviews that stand, and what there is to say of them."""
    try:
        standing, strays = runner.reviews(frames).standing() if any_reviews() else ([], 0)
    except (InputError, StorageError) as error:
        return (), [f"Reviews are left out. {error}", *damage_notes()]
    changed = "These files have changed since they were reviewed."
    remarks = [f"{changed} Reviews that no longer apply: {strays}."] if strays else []
    return tuple(standing), remarks + damage_notes()


def analyse(
    path_or_frames_or_array: Any,
    *,
    settings: GivenSettings = None,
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
    is_list = isinstance(with_, list | tuple) and not (with_ and is_map(with_[0]))
    others = () if with_ is None else with_ if is_list else [with_]
    request = request_for(
        path_or_frames_or_array,
        options,
        settings=settings,
        labels=labels,
        goes=goes,
        channels=tuple(map(ExtraChannel, others)),
        times=times,
        suggest=suggest,
        compare=compare,
    )
    with running(no_cache=no_cache, scheduler=scheduler) as runner:
        result = run(request, runner)
    return replace(result, remarks=(*result.remarks, *runner.cache.notes))
