"""``ssvd scan``."""

from __future__ import annotations

import argparse
import os
import re
from pathlib import Path

from ssvd.analysis.comparison import TITLES
from ssvd.analysis.detection.evaluation import Span, evaluate
from ssvd.analysis.detection.findings import flag_curve
from ssvd.analysis.intervals import Verdict
from ssvd.analysis.prepare import Prepared
from ssvd.analysis.settings import SECTIONS, Settings
from ssvd.commands.console import emit, note, read_file, shown
from ssvd.commands.watch import watch
from ssvd.errors import InputError
from ssvd.pipeline import Runner, running, settings_from
from ssvd.readers.load import load
from ssvd.results.files import write_all
from ssvd.results.result import Result
from ssvd.results.tables import intervals_text
from ssvd.solar.labels import read_labels


def run(args: argparse.Namespace) -> None:
    """Scan, print the intervals, and write the exports if asked to."""
    settings = _settings(args)
    if args.watch and (args.suggest or args.compare or args.labels):
        raise InputError("--watch cannot be combined with --suggest, --compare or --labels.")
    if args.out is not None:
        write_all(Path(args.out).expanduser(), {})  # fail before the scan, not after it
    with running(no_cache=args.no_cache, scheduler=args.scheduler, progress=shown) as runner:
        result = (
            watch(args.paths, settings, runner) if args.watch else _once(args, settings, runner)
        )
        for text in runner.cache.notes:
            note(text)
    if args.out is not None and result is not None:
        note(f"Wrote {', '.join(result.save(args.out))} to {args.out}.")


def _settings(args: argparse.Namespace) -> Settings:
    changes = {name: value for name, value in vars(args).items() if name in SECTIONS}
    settings = settings_from(args.settings, changes)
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


def _once(args: argparse.Namespace, settings: Settings, runner: Runner) -> Result:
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
    result = runner.run(prepared, settings, suggest=args.suggest, compare=args.compare)
    objective, change = (curve.recalled for curve in result.scan.curves)
    if objective:
        partly = f", {change} of them with their change" * (change < objective)
        note(f"{objective} of {len(prepared)} frames were remembered from before{partly}.")
    for text in result.notes()[len(frames.notes) :]:
        note(text)
    _report("SSVD", result.verdict, known)
    for name, curve in result.comparisons.items():
        _report(TITLES[name], flag_curve(prepared, curve, settings.detection), known)
    emit(intervals_text(result))
    return result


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
