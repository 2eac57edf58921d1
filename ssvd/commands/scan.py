"""``ssvd scan``."""

from __future__ import annotations

import argparse
from pathlib import Path

from ssvd.analysis.comparison import TITLES
from ssvd.analysis.detection.evaluation import Match
from ssvd.analysis.detection.findings import flag_curve
from ssvd.analysis.intervals import Verdict
from ssvd.analysis.prepare import Prepared
from ssvd.analysis.settings import SECTIONS, Settings
from ssvd.commands.console import emit, note, shown, stdout_guarded
from ssvd.commands.watch import watch
from ssvd.errors import InputError
from ssvd.export.tables import intervals_text
from ssvd.pipeline import Runner, attached, references_from, running, settings_from
from ssvd.results.result import Result
from ssvd.storage.files import check_writable


def run(args: argparse.Namespace) -> None:
    """Scan, print the intervals, and write the exports if asked to."""
    settings = settings_of(args)
    if args.watch and (
        args.suggest or args.compare or any(attached(args.settings, args.labels, args.goes))
    ):
        raise InputError(
            "--watch cannot be combined with --suggest, --compare, --labels or --goes."
        )
    if args.out is not None:
        check_writable(Path(args.out).expanduser())  # fail before the scan, not after it
    with running(no_cache=args.no_cache, scheduler=args.scheduler, progress=shown) as runner:
        if args.watch:
            watch(args.paths, settings, runner, args.out)
        else:
            with stdout_guarded():
                result = _once(args, settings, runner)
            emit(intervals_text(result))
        for text in runner.cache.notes:
            note(text)
    if args.out is not None and not args.watch:
        with stdout_guarded():
            note(f"Wrote {', '.join(result.save(args.out))} to {args.out}.")


def settings_of(args: argparse.Namespace) -> Settings:
    """Return the settings that the flags give."""
    changes = {name: value for name, value in vars(args).items() if name in (*SECTIONS, "clock")}
    settings = settings_from(args.settings, changes)
    for text in settings.idle(changes):
        note(text)
    return settings


def _once(args: argparse.Namespace, settings: Settings, runner: Runner) -> Result:
    frames = runner.load(args.paths, settings.reading)
    prepared = Prepared(frames, settings.preparation)
    references = references_from(prepared, attached(args.settings, args.labels, args.goes))
    prepared.sizes(settings.scoring)
    for text in (f"{frames.name}: {prepared.describe()}", *frames.notes):
        note(text)
    if prepared.bin > 1:
        note(
            "s1 and s2 count binned pixels (--bin sets the factor); positions are original pixels."
        )
    result = runner.run(prepared, settings, references, suggest=args.suggest, compare=args.compare)
    objective, change = (curve.recalled for curve in result.scan.curves)
    if objective:
        partly = f", {change} of them with their change" * (change < objective)
        note(f"{objective} of {len(prepared)} frames were remembered from before{partly}.")
    for text in result.notes()[len(frames.notes) :]:
        note(text)
    _report("SSVD", result, result.verdict)
    for name, curve in result.comparisons.items():
        _report(TITLES[name], result, flag_curve(prepared, curve, settings.detection))
    return result


def _report(title: str, result: Result, verdict: Verdict) -> None:
    spans = [(interval.start, interval.end) for interval in verdict.intervals]
    listed = ", ".join(f"{start}-{end}" for start, end in spans[:8]) + ", ..." * (len(spans) > 8)
    if not verdict.note:
        note(f"{title} flags {f'frames {listed}' if spans else 'nothing'}.")
    if result.references.labels is not None:
        check = result.check_of(verdict.intervals)
        note(f"  {check.summary()}")
        for each in check.listed:
            outcome = each.outcome
            if each.match is not None:
                match = Match(each.span, check.flags[each.match])
                outcome = f"IoU {match.iou:.2f}, onset delay {match.delay:+d}"
            named = f" ({each.goes_class})" if each.goes_class else ""
            note(f"  Known {each.span[0]}-{each.span[1]}{named}: {outcome}.")
