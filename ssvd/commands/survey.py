"""``ssvd survey``."""

from __future__ import annotations

import argparse
from functools import partial
from pathlib import Path

from ssvd.commands.arguments import DRAWING
from ssvd.commands.console import emit, note, shown, stdout_guarded
from ssvd.commands.scan import request_of
from ssvd.errors import InputError
from ssvd.export.tables import csv_text
from ssvd.measuring.options import Measuring
from ssvd.readers.recordings import recordings_in
from ssvd.runner import running
from ssvd.storage import settings_file
from ssvd.storage.files import check_writable, write_all
from ssvd.surveys import SURVEY_COLUMNS, each_surveyed, survey_files, survey_rows


def run(args: argparse.Namespace) -> None:
    """Scan each recording, print one table, and write it if asked to."""
    lists = (args.others, args.with_start_time, args.with_cadence)
    options = vars(args).keys() & {*DRAWING, *Measuring.options()}
    if args.watch or args.compare or args.movie or any(lists) or options:
        raise InputError(
            "--watch, --compare, and the flags for measuring, figures and movies are for one "
            "recording. Use ssvd scan."
        )
    request = request_of(args)
    for text in request.remarks:
        note(text)
    recordings, surveyed = recordings_in(args.paths), []
    if args.out is not None:
        check_writable(Path(args.out).expanduser())
    with running(no_cache=args.no_cache, scheduler=args.scheduler) as runner, stdout_guarded():
        runner.progress = partial(shown, passing=True)
        for each in each_surveyed(request, recordings, runner):
            surveyed.append(each)
            events = f"{each.name}: {len(each.rows)} event{'' if len(each.rows) == 1 else 's'}."
            note(f"[{len(surveyed)}/{len(recordings)}] {each.problem or events}")
            for text in each.notes:
                note(f"  {text}")
        for text in runner.cache.notes:
            note(text)
    broken = [each.name for each in surveyed if each.problem]
    if len(broken) == len(surveyed):
        raise InputError("No recording could be read.")
    if broken:
        note(f"Left out, since they could not be read: {', '.join(broken)}.")
    emit(csv_text([SURVEY_COLUMNS, *(row.values() for row in survey_rows(surveyed))]))
    if args.out is not None:
        written = survey_files(surveyed) | {
            "settings.json": settings_file.dumps(request.settings, request.files)
        }
        write_all(Path(args.out).expanduser(), written)
        note(f"Wrote {', '.join(written)} to {args.out}.")
