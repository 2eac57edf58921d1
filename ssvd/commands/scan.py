"""``ssvd scan``."""

from __future__ import annotations

import argparse
import itertools
from dataclasses import replace
from pathlib import Path

from ssvd import pipeline
from ssvd.commands.arguments import DRAWING, LOOKS
from ssvd.commands.console import emit, note, shown, stdout_guarded
from ssvd.commands.watch import watch
from ssvd.detection.events import flag_curve
from ssvd.detection.intervals import Detections
from ssvd.errors import InputError
from ssvd.export.options import Composition, Look
from ssvd.export.tables import intervals_text
from ssvd.measuring.peaks import peak_sentences
from ssvd.request import ExtraChannel, Request, request_for
from ssvd.result import Result
from ssvd.results.evaluation import Match
from ssvd.runner import Runner, running
from ssvd.scoring.comparison import TITLES
from ssvd.scoring.prepare import Prepared
from ssvd.settings import OPTIONS
from ssvd.storage.fetched import fetched_in
from ssvd.storage.files import check_writable, write_all

_MOST_LISTED = 8


def run(args: argparse.Namespace) -> None:
    """Scan, print the intervals, and write the exports if asked to."""
    request, drawn = request_of(args), _drawn(args)
    if args.watch and (args.others or args.movie):
        raise InputError("--watch cannot be combined with --with or --movie.")
    if args.watch and (args.suggest or args.compare or any(request.files)):
        raise InputError(
            "--watch cannot be combined with --suggest, --compare, --labels or --goes."
        )
    if args.out is not None and fetched_in(args.out):
        raise InputError(f"{args.out}: --out would replace the settings of that fetched folder.")
    if args.out is not None:
        check_writable(Path(args.out).expanduser())  # fail before the scan, not after it
    with running(no_cache=args.no_cache, scheduler=args.scheduler, progress=shown) as runner:
        if args.watch:
            watch(request, runner, args.out, drawn)
        else:
            with stdout_guarded():
                result = _once(request, runner)
            emit(intervals_text(result))
        for text in runner.cache.notes:
            note(text)
    if args.out is not None and not args.watch:
        with stdout_guarded():
            from ssvd.export.bundle import all_files  # the exports are slow to import
            from ssvd.export.subject import Subject

            files = all_files(result, *drawn)
            if args.movie and Subject.of(result, drawn[1].event).thing is None:
                note("There is no event to make a movie of, and no region or slit.")
            elif args.movie:
                from ssvd.export.movie_formats import note_on_rate
                from ssvd.export.movies import movie

                if slowed := note_on_rate(args.movie, drawn[1].fps):
                    note(slowed)
                files[f"event.{args.movie}"] = movie(result, drawn[0], args.movie, drawn[1])
            write_all(Path(args.out).expanduser(), files)
        note(f"Wrote {', '.join(files)} to {args.out}.")


def _drawn(args: argparse.Namespace) -> tuple[Look, Composition]:
    """Return how pictures are to look. A flag that could have no effect is refused."""
    given = {name: value for name, value in vars(args).items() if name in DRAWING}
    if (given or args.movie) and args.out is None:
        raise InputError("The flags for figures and movies need --out, where those are written.")
    if "light_curves" in vars(args) and args.out is None:
        raise InputError("--light-curves needs --out, where those are written.")
    if given.keys() & {"movie_view", "fps", "selection"} and not args.movie:
        raise InputError("--movie-view, --fps and --no-selection need --movie.")
    look = Look(**{name: given.pop(name) for name in LOOKS if name in given})
    return look, Composition.of(**given)


def request_of(args: argparse.Namespace) -> Request:
    """Return what the flags ask for."""
    starts, cadences = args.with_start_time, args.with_cadence
    if len(starts) != len(cadences) or len(starts) > len(args.others):
        raise InputError("Give --with-start-time and --with-cadence together, for each --with.")
    channels = itertools.zip_longest(args.others, starts, cadences)
    return request_for(
        args.paths,
        {name: value for name, value in vars(args).items() if name in OPTIONS},
        settings=args.settings,
        labels=args.labels,
        goes=args.goes,
        as_fetched=args.command == "scan" and not args.watch,
        channels=tuple(ExtraChannel(path, None, *clock) for path, *clock in channels),
        suggest=args.suggest,
        compare=args.compare,
    )


def _announce(prepared: Prepared) -> None:
    for text in (f"{prepared.frames.name}: {prepared.describe()}", *prepared.frames.notes):
        note(text)
    if prepared.bin > 1:
        note(
            "s1 and s2 count binned pixels (--bin sets the factor); positions are original pixels."
        )


def _once(request: Request, runner: Runner) -> Result:
    result = pipeline.run(request, replace(runner, announce=_announce))
    if recalled := result.scan.recalled:
        note(f"{recalled} of {len(result.scan)} frames were remembered from before.")
    for text in result.notes()[len(result.frames.notes) :]:
        note(text)
    _report("SSVD", result, result.detections)
    for name, curve in result.comparisons.items():
        _report(TITLES[name], result, flag_curve(result.prepared, curve, result.settings.detection))
    if request.channels or request.settings.measuring.region:
        for text in peak_sentences(result.curves(), {}):
            note(text)
    for plot in result.time_distances():
        note(plot.sentence())
    return result


def _report(title: str, result: Result, detections: Detections) -> None:
    spans = [(interval.start, interval.end) for interval in detections.intervals]
    listed = ", ".join(f"{start}-{end}" for start, end in spans[:_MOST_LISTED])
    if len(spans) > _MOST_LISTED:
        listed += ", ..."
    if not detections.note:
        note(f"{title} flags {f'frames {listed}' if spans else 'nothing'}.")
    if result.references.labels is not None:
        check = result.check_of(detections.intervals)
        note(f"  {check.summary()}")
        if check.listed:
            note("  Known events by their frames (an IoU of 1 is a flag on just those frames):")
        for each in check.listed:
            outcome = each.outcome
            if each.match is not None:
                match = Match(each.span, check.flags[each.match])
                outcome = f"IoU {match.iou:.2f}, onset delay {match.delay:+d}"
            named = f" ({each.goes_class})" if each.goes_class else ""
            note(f"  Known {each.span[0]}-{each.span[1]}{named}: {outcome}.")
