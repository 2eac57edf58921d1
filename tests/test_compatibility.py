"""What a release stored and offered. Add to this file and to stored/; never change them."""

import contextlib
import dataclasses
import inspect
import json
import shutil
import sqlite3
from pathlib import Path

import pytest

import ssvd
from ssvd.analysis.prepare import Prepared
from ssvd.analysis.scanning import Scan, fill
from ssvd.analysis.settings import Preparation, Scoring
from ssvd.results import settings_file
from ssvd.results.cache import Cache, ScanMemory
from ssvd.results.reviews import Reviews
from ssvd.results.tables import COLUMNS, interval_rows
from ssvd.ui.workspace import restore

STORED = Path(__file__).parent / "stored"


def test_reviews_of_format_1(home):
    with contextlib.closing(sqlite3.connect(home / "reviews.sqlite")) as db:
        db.executescript((STORED / "reviews-1.sql").read_text("utf-8"))
    with Cache() as cache:
        (review,) = Reviews(ssvd.load(STORED / "synthetic.npy"), cache.digest).current()
    assert dataclasses.astuple(review)[:7] == (1, 2, 4, (1, 3), True, "confirmed", "é")


def test_settings_and_workspaces_of_format_1(home):
    content = (STORED / "settings-1.json").read_bytes()
    settings = settings_file.loads("settings-1.json", content)
    for section in ("reading", "preparation", "scoring", "detection"):
        for name, value in json.loads(content)[section].items():
            assert settings.get(name) == (tuple(value) if isinstance(value, list) else value)
    (home / "cache" / "workspaces").mkdir(parents=True)
    shutil.copy(STORED / "workspace-1.json", home / "cache" / "workspaces" / f"{'0' * 24}.json")
    work = restore("0" * 24)
    assert (work.data.path, work.settings, work.pins) == ("movie.mp4", settings, (settings,))


def test_the_public_names_arguments_and_columns():
    options = "algorithm time_limit delta start seed cancel"
    offered = {
        "load": "path_or_paths variable time_axis select channel per_second "
        "skip_damaged start_time cadence",
        "scan": "frames s1 s2 k algorithm time_limit delta bin",
        "detect": "values times sensitivity min_duration merge_gap direction threshold quiet",
        "solve": f"a s1 s2 k {options}",
        "sparse_pca": f"a s k {options}",
    }
    for name, arguments in offered.items():
        now = list(inspect.signature(getattr(ssvd, name)).parameters)
        assert " ".join(now).startswith(arguments)
    assert {*offered, "Frames", "Scan", "Interval", "Selection"} <= set(ssvd.__all__)
    assert ",".join(COLUMNS).startswith(
        "start_frame,peak_frame,end_frame,event_starttime,event_peaktime,event_endtime,direction,"
        "level,rise_percent,rise_sigma,open_start,open_end,row,col,row_min,row_max,col_min,"
        "col_max,status,source,note"
    )


def test_format_1_settings_give_the_intervals_that_they_gave():
    stored = json.loads((STORED / "intervals-1.json").read_bytes())["intervals"]
    result = ssvd.analyse(STORED / "synthetic-flare.npy", settings=STORED / "intervals-1.json")
    (now,), (then,) = interval_rows(result), stored
    assert {name: now[name] for name in then} == then
    assert now["curve"] == "objective"


def test_a_threshold_and_a_quiet_stretch_give_the_rows_that_they_gave(cli):
    for option, row in (
        (
            "--threshold=1420",
            "0,25,47,,,,brightening,1420.0,107.1,15.57,true,true,22,9,18,26,5,13,",
        ),
        (
            "--quiet=0:15",
            "21,25,47,,,,brightening,2302.1568,27.76,192.3,false,true,22,9,18,26,5,13,",
        ),
    ):
        (_, printed) = cli("scan", STORED / "synthetic-flare.npy", option)[1].splitlines()
        assert printed.startswith(row)


def test_scores_of_format_1_are_still_used(home):
    (home / "cache").mkdir()
    shutil.copy(STORED / "scores-1.sqlite", home / "cache" / "scores.sqlite")
    frames = ssvd.load(STORED / "synthetic-flare.npy")
    with Cache() as cache:
        scan = fill(Scan(Prepared(frames, Preparation()), Scoring()), memory=ScanMemory(cache))
    assert scan.recalled == len(frames)
    assert abs(scan.values / ssvd.scan(frames, 28, 34, 10).values - 1).max() < 1e-12


MISREAD = STORED / "misread"  # synthetic files, with the scores and reviews that dd96e73 made


@pytest.mark.parametrize(
    ("name", "kept"),
    [("radiance.fits", 0), ("dark.fits", 0), ("packed.h5", 0), ("palette.avi", 0), ("copies", 6)],
)
def test_scores_from_a_misread_are_not_used_and_the_others_are(home, name, kept):
    (home / "cache").mkdir()
    shutil.copy(MISREAD / "scores-1.sqlite", home / "cache" / "scores.sqlite")
    frames = ssvd.load(MISREAD / name)
    with Cache() as cache:
        scan = fill(
            Scan(Prepared(frames, Preparation()), Scoring(3, 3, 1)), memory=ScanMemory(cache)
        )
    assert scan.recalled == kept
    assert scan.values == pytest.approx(ssvd.scan(frames, 3, 3, 1).values, nan_ok=True)


@pytest.mark.parametrize(
    ("name", "select", "frames"),
    [
        ("radiance.fits", None, (1, 2, 4)),
        ("packed.h5", None, (1, 2, 4)),
        ("palette.avi", None, (1, 2, 4)),
        ("hidden.png", None, (0, 1, 3)),
        ("copies", None, (0, 1, 2)),
        ("two.ome.tif", "C0", (0, 1, 2)),
        ("two.ome.tif", "C1", (0, 1, 2)),
    ],
)
def test_reviews_of_frames_1_2_and_4_of_a_misread_still_attach(home, name, select, frames):
    with contextlib.closing(sqlite3.connect(home / "reviews.sqlite")) as db:
        db.executescript((MISREAD / "reviews-1.sql").read_text("utf-8"))
    with Cache() as cache:
        (review,) = Reviews(ssvd.load(MISREAD / name, select=select), cache.digest).current()
    assert (review.start, review.peak, review.end, review.note) == (*frames, name)


SECOND = STORED / "second"  # three synthetic flares, with what 1161f18 stored of them


def test_reviews_by_the_second_release_find_their_events(home):
    with contextlib.closing(sqlite3.connect(home / "reviews.sqlite")) as db:
        db.executescript((SECOND / "reviews.sql").read_text("utf-8"))
    result = ssvd.analyse(SECOND / "synthetic-flares.npy", settings=SECOND / "intervals.json")
    stored = json.loads((SECOND / "intervals.json").read_bytes())["intervals"]
    decided = ("start_frame", "peak_frame", "end_frame", "status", "source", "note")
    for now, then in zip(interval_rows(result), stored, strict=True):
        assert [now[name] for name in decided] == [then[name] for name in decided]
        assert now["review_warning"] is None
        if then["curve"]:
            assert (now["row"], now["col"]) == pytest.approx((then["row"], then["col"]), abs=1)
            assert now["strength"] >= 1


def test_the_objectives_scores_by_the_second_release_are_still_used(home):
    (home / "cache").mkdir()
    shutil.copy(SECOND / "scores.sqlite", home / "cache" / "scores.sqlite")
    kept, fresh = (
        ssvd.analyse(SECOND / "synthetic-flares.npy", s1=12, s2=12, k=2, no_cache=skip)
        for skip in (False, True)
    )
    assert kept.scan.recalled == 44
    assert kept.scan.values == pytest.approx(fresh.scan.values, rel=1e-12)
    assert [(i.start, i.peak, i.end, i.place) for i in kept.intervals] == [
        (i.start, i.peak, i.end, i.place) for i in fresh.intervals
    ]


def test_settings_and_workspaces_of_format_2(home):
    content = (SECOND / "settings.json").read_bytes()
    settings = settings_file.loads("settings.json", content)
    for section in ("reading", "preparation", "scoring", "detection"):
        for name, value in json.loads(content)[section].items():
            assert settings.get(name) == value
    (home / "cache" / "workspaces").mkdir(parents=True)
    shutil.copy(SECOND / "workspace.json", home / "cache" / "workspaces" / f"{'0' * 24}.json")
    work = restore("0" * 24)
    assert (work.settings, work.pins, work.view, work.frame) == (settings, (settings,), "Change", 7)
    assert (work.catalogue, work.goes) == (("a" * 64, "list.txt"), ("b" * 64, "flux.nc"))


THIRD = STORED / "third"  # five synthetic flares, with what 9bc1d73 stored of them


def test_reviews_by_the_third_release_keep_their_ids_tags_and_boxes(home):
    with contextlib.closing(sqlite3.connect(home / "reviews.sqlite")) as db:
        db.executescript((THIRD / "reviews.sql").read_text("utf-8"))
    result = ssvd.analyse(THIRD / "synthetic-flares.npy", settings=THIRD / "intervals.json")
    stored = json.loads((THIRD / "intervals.json").read_bytes())["intervals"]
    decided = ["start_frame", "peak_frame", "end_frame", "status", "source", "note", "id", "tag"]
    decided += ["row", "col", "row_min", "row_max", "col_min", "col_max", "review_warning"]
    for now, then in zip(interval_rows(result), stored, strict=True):
        assert [now[name] for name in decided] == [then[name] for name in decided]


def test_the_objectives_scores_by_the_third_release_are_still_used(home):
    (home / "cache").mkdir()
    shutil.copy(THIRD / "scores.sqlite", home / "cache" / "scores.sqlite")
    kept, fresh = (
        ssvd.analyse(
            THIRD / "synthetic-flares.npy", settings=THIRD / "settings.json", no_cache=skip
        )
        for skip in (False, True)
    )
    assert kept.scan.recalled == 64
    assert kept.scan.values == pytest.approx(fresh.scan.values, rel=1e-12)
    assert [(i.start, i.peak, i.end, i.place) for i in kept.intervals] == [
        (i.start, i.peak, i.end, i.place) for i in fresh.intervals
    ]


def test_settings_workspaces_and_recordings_of_format_3(home):
    content = (THIRD / "settings.json").read_bytes()
    settings = settings_file.loads("settings.json", content)
    for section in ("reading", "preparation", "scoring", "detection", "measuring"):
        for name, value in json.loads(content)[section].items():
            assert json.loads(json.dumps(settings.get(name))) == value
    (home / "cache" / "workspaces").mkdir(parents=True)
    shutil.copy(THIRD / "workspace.json", home / "cache" / "workspaces" / f"{'0' * 24}.json")
    work = restore("0" * 24)
    assert (work.settings, work.view, work.frame, len(work.done)) == (settings, "Heat map", 44, 8)
    (home / "recordings").mkdir()
    shutil.copy(THIRD / "recording.json", home / "recordings" / f"{work.data.key}.json")
    for opened in (work, type(work)().on(work.data)):
        assert (opened.settings, opened.pins) == (settings, (settings,))
        assert (opened.look.colours, opened.catalogue[1]) == ("Inferno", "list.txt")
        assert opened.composition.panels == ("light", "objective")
