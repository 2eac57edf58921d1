"""``ssvd scan``."""

from __future__ import annotations

import argparse
import contextlib
import os
import re
from dataclasses import replace
from pathlib import Path

from ssvd.analysis.cluster import dask_workers
from ssvd.analysis.comparison import CURVES, TITLES, comparison_curves
from ssvd.analysis.detection.evaluation import Span, evaluate
from ssvd.analysis.detection.findings import findings, flag_curve
from ssvd.analysis.intervals import Verdict
from ssvd.analysis.prepare import Prepared
from ssvd.analysis.scanning import Scan
from ssvd.analysis.settings import SECTIONS, Settings
from ssvd.analysis.tuning import suggest
from ssvd.commands.console import emit, note, progress_bar, read_file
from ssvd.commands.scanner import Scanner
from ssvd.commands.watch import watch
from ssvd.errors import InputError, StorageError
from ssvd.readers.load import load
from ssvd.results import settings_file
from ssvd.results.cache import Cache
from ssvd.results.contrast import Look
from ssvd.results.events import Result, merged
from ssvd.results.exports import EXPORTS
from ssvd.results.files import write_all
from ssvd.results.reviews import Reviews, any_reviews
from ssvd.results.tables import intervals_text
from ssvd.solar.labels import read_labels


def run(args: argparse.Namespace) -> None:
    """Scan, print the intervals, and write the exports if asked to."""
    settings = _settings(args)
    if args.watch and (args.suggest or args.compare or args.labels):
        raise InputError("--watch cannot be combined with --suggest, --compare or --labels.")
    if args.out is not None:
        write_all(Path(args.out), {})  # fail before the scan, not after it
    with contextlib.ExitStack() as stack:
        cache = stack.enter_context(Cache(enabled=not args.no_cache))
        workers = stack.enter_context(dask_workers(args.scheduler)) if args.scheduler else None
        scanner = Scanner(cache, not args.no_cache, workers)
        if args.watch:
            last = watch(args.paths, settings, scanner)
            result = None if last is None else _result(settings, last, cache)
        else:
            result = _once(args, settings, scanner)
        for text in cache.notes:
            note(text)
    if args.out is not None and result is not None:
        write_all(Path(args.out), {export.file: export.make(result, Look()) for export in EXPORTS})
        note(f"Wrote {', '.join(export.file for export in EXPORTS)} to {args.out}.")


def _settings(args: argparse.Namespace) -> Settings:
    changes = {name: value for name, value in vars(args).items() if name in SECTIONS}
    if "threshold" in changes and "quiet" in changes:
        raise InputError("Give --threshold or --quiet, not both.")
    for name, method in (("threshold", "fixed"), ("quiet", "quiet")):
        if name in changes:
            changes["method"] = method
    saved = args.settings and settings_file.loads(args.settings, read_file(args.settings))
    settings = (saved or Settings()).changed(**changes)
    swaps = settings.scoring.algorithm == "local-search"
    used = {
        "lag": settings.preparation.difference == "running",
        "delta": swaps,
        "warm_start": swaps,
    }
    for name in (name for name in used if name in changes and not used[name]):
        needs = "--difference running" if name == "lag" else "--algorithm local-search"
        note(f"--{name.replace('_', '-')} has no effect without {needs}.")
    return settings


def _once(args: argparse.Namespace, settings: Settings, scanner: Scanner) -> Result:
    frames = load(args.paths, **vars(settings.reading))
    prepared = Prepared(frames, settings.preparation)
    known = None if args.labels is None else _known(args.labels, prepared)
    prepared.sizes(settings.scoring)
    for text in (f"{frames.name}: {prepared.describe()}", *frames.notes):
        note(text)
    if prepared.bin > 1:
        note(
            "s1 and s2 count binned pixels (--bin sets the factor); positions are original pixels."
        )
    if args.suggest:
        advice = suggest(prepared.shape, lambda s: scanner.scan(prepared, s), settings.detection)
        note(advice.summary())
        if advice.best is not None:
            settings = settings.changed(
                **dict(zip(("s1", "s2", "k"), advice.best.sizes, strict=True))
            )

    scan = scanner.scan(prepared, settings.scoring)
    with progress_bar(len(scan), "comparison", hidden=not args.compare) as bar:
        curves = comparison_curves(
            prepared, tuple(CURVES) if args.compare else (), None, bar.update
        )
    result = replace(_result(settings, scan, scanner.cache), comparisons=curves)

    if scan.recalled:
        note(f"{scan.recalled} of {len(scan)} frames were remembered from before.")
    for text in result.notes()[len(frames.notes) :]:
        note(text)
    _report("SSVD", result.verdict, known)
    for name, curve in curves.items():
        _report(TITLES[name], flag_curve(prepared, curve, settings.detection), known)
    emit(intervals_text(result))
    return result


def _result(settings: Settings, scan: Scan, cache: Cache) -> Result:
    verdict = findings(scan, settings.detection)
    try:
        reviews = Reviews(scan.prepared.frames, cache.digest).current() if any_reviews() else []
    except (InputError, StorageError) as error:
        note(f"Reviews are left out. {error}")
        reviews = []
    return Result(settings, scan, verdict, merged(scan, verdict.intervals, reviews))


def _known(labels: str, prepared: Prepared) -> list[Span]:
    typed = re.fullmatch(r"[\d\s,;–-]+", labels) and not os.path.exists(labels)
    name, data = ("--labels", labels.encode()) if typed else (labels, read_file(labels))
    read = read_labels(name, data, prepared.numbers[[0, -1]].tolist(), prepared.frames.utc)
    if read.outside:
        note(f"{name}: events outside the scanned frames are left out: {read.outside}.")
    return read.spans


def _report(title: str, verdict: Verdict, known: list[Span] | None) -> None:
    spans = [(interval.start, interval.end) for interval in verdict.intervals]
    listed = ", ".join(f"{start}-{end}" for start, end in spans[:8]) + ", ..." * (len(spans) > 8)
    if not verdict.note:
        note(f"{title} flags {f'frames {listed}' if spans else 'nothing'}.")
    if known is not None:
        evaluation = evaluate(spans, known)
        note(f"  {evaluation.summary()}")
        for m in evaluation.matches:
            outcome = f"IoU {m.iou:.2f}, onset delay {m.delay:+d}" if m.flag else "missed"
            note(f"  Known {m.known[0]}-{m.known[1]}: {outcome}.")
