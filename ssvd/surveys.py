"""Many recordings, one after another, to one table."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ssvd.errors import InputError
from ssvd.measuring.options import Measuring
from ssvd.pipeline import run
from ssvd.readers.recordings import recordings_in
from ssvd.request import File, Files, GivenSettings, Request, request_for
from ssvd.result import event_table
from ssvd.results.tables import COLUMNS, interval_rows
from ssvd.runner import Runner, running
from ssvd.solar.flux_files import read_samples
from ssvd.solar.labels import read_list

if TYPE_CHECKING:
    import pandas as pd

SURVEY_COLUMNS = (*COLUMNS, "recording")
_TIMES = ("event_starttime", "event_peaktime", "event_endtime")


@dataclass(frozen=True)
class Surveyed:
    """What is kept of one recording. Its frames and scores are let go."""

    name: str
    rows: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problem: str = ""
    """Why it could not be scanned, if it could not."""


def each_surveyed(
    request: Request, recordings: Mapping[str, Path], runner: Runner
) -> Iterator[Surveyed]:
    """Run a request on each recording. One that cannot be read is named, and passed over."""
    for file in request.files.labels:  # these are the same for all, so a bad one ends it at once
        read_list(*file, request.settings.lists.column)
    for file in request.files.goes:
        read_samples(*file)
    for name, path in recordings.items():
        try:
            with contextlib.closing(runner.open(path, request.settings.reading)) as frames:
                result = run(replace(request, data=frames, is_lenient=True, remarks=()), runner)
                found = Surveyed(name, interval_rows(result), result.notes())
        except InputError as error:
            is_named = name == path.name and not path.is_dir()  # an error names its file
            found = Surveyed(name, problem=str(error if is_named else error.within(name)))
        yield found


def survey_rows(surveyed: Iterable[Surveyed]) -> list[dict[str, Any]]:
    """Return all rows, with ids that differ even between copies, and times of one format."""
    rows = [row | {"recording": each.name} for each in surveyed for row in each.rows]
    fractions, seen = any("." in (row[_TIMES[0]] or "") for row in rows), Counter[str]()
    for row in rows:
        seen[row["id"]] += 1
        if (copy := seen[row["id"]]) > 1:
            row["id"] += f"-{copy}"
        row |= {key: f"{row[key]}.000"[:23] for key in _TIMES if fractions and row[key]}
    return rows


def survey(
    paths: File | Iterable[File],
    *,
    settings: GivenSettings = None,
    labels: Files = None,
    goes: Files = None,
    suggest: bool = False,
    scheduler: str | None = None,
    no_cache: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Return the events of many recordings as one table, with the column ``recording``.

    Parameters
    ----------
    paths : path, or several
        Folders, files or globs. Each video, archive or data cube in them is one recording. The
        single images in one folder together make one recording.
    settings, labels, goes, suggest, scheduler, no_cache, **options
        As for `analyse`. They apply to every recording.

    Returns
    -------
    DataFrame
        The rows that `analyse` gives for each recording. A recording that cannot be read gives a
        warning, and is named in the table's ``attrs["problems"]``.
    """
    request = request_for(
        None, options, settings=settings, labels=labels, goes=goes, suggest=suggest
    )
    if options.keys() & Measuring.options():
        raise InputError(
            "A region, a slit or a light curve is measured in one recording. Use analyse."
        )
    recordings = recordings_in([paths] if isinstance(paths, str | os.PathLike) else paths)
    with running(no_cache=no_cache, scheduler=scheduler) as runner:
        surveyed = list(each_surveyed(request, recordings, runner))
    problems = {each.name: each.problem for each in surveyed if each.problem}
    if len(problems) == len(surveyed):
        raise InputError(f"No recording could be read. {surveyed[0].problem}")
    for text in (*problems.values(), *request.remarks):
        warnings.warn(text, stacklevel=2)
    table = event_table(survey_rows(surveyed), SURVEY_COLUMNS)
    table.attrs = {"problems": problems, "notes": {each.name: each.notes for each in surveyed}}
    return table


def survey_files(surveyed: list[Surveyed]) -> dict[str, bytes]:
    """Return the table, and a list of the recordings with what there is to say of each."""
    from ssvd.export.tables import rows_csv

    listed = [
        {
            "recording": s.name,
            "events": len(s.rows),
            "problem": s.problem,
            "notes": " ".join(s.notes),
        }
        for s in surveyed
    ]
    table = rows_csv(survey_rows(surveyed), SURVEY_COLUMNS)
    return {"intervals.csv": table, "recordings.csv": rows_csv(listed)}
