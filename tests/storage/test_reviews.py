import contextlib
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import ssvd
from ssvd.storage import database, review_log
from ssvd.storage.cache import Cache
from ssvd.storage.reviews import Review
from tests.reviewing import Reviews
from tests.synthetic import (
    flare_movie,
    rows_of,
    spans_of,
    sun,
    with_flare,
    write_fits,
    write_pictures,
)

MOVIE = flare_movie()


@pytest.fixture
def folder(tmp_path):
    return write_pictures(tmp_path / "run", MOVIE)


def opened(path):
    with Cache() as cache:
        return Reviews(ssvd.load(path), cache.digest)


def proposal(cli, path):
    ((start, peak, end),) = spans_of(cli("scan", path)[1])
    return Review(start, peak, end, (start, end))


def test_a_review_survives_other_settings_and_clearing_the_cache(cli, folder):
    opened(folder).change(proposal(cli, folder), "retime", start=20, retimed=True, note="é'; --")
    cli("cache", "clear")
    for options in (["--bin=2", "--k=2"], ["--threshold=1e9"], ["--first=40"]):
        (row,) = rows_of(cli("scan", folder, *options)[1])
        assert (row["start_frame"], row["source"], row["note"]) == ("20", "analyst", "é';' --")


def test_moving_the_end_leaves_the_strength(cli, folder):
    before = rows_of(cli("scan", folder)[1])[0]
    opened(folder).change(proposal(cli, folder), "retime", end=50, retimed=True, event=before["id"])
    assert rows_of(cli("scan", folder)[1]) == [before | {"end_frame": "50", "source": "analyst"}]


def test_reviews_follow_content_not_names_or_numbers(folder, tmp_path):
    opened(folder).change(Review(25, 30, 35), "add")
    copy = shutil.copytree(folder, tmp_path / "copy")
    write_pictures(copy, flare_movie(5, seed=1), first=60)
    (copy / "frame 0.png").unlink()
    assert [(r.start, r.peak, r.end) for r in opened(copy).current()] == [(24, 29, 34)]
    assert opened(write_pictures(tmp_path / "other", flare_movie(seed=2))).current() == []


def test_two_tabs_keep_each_others_changes(folder):
    seen = Review(25, 30, 35, (25, 35))
    changes = [{"note": "a"}, {"status": "confirmed"}, {"end": 40}, {"start": 21}]
    with ThreadPoolExecutor(4) as tabs:
        list(tabs.map(lambda change: opened(folder).change(seen, "edit", **change), changes))
    (r,) = opened(folder).current()
    assert (r.start, r.end, r.status, r.note) == (21, 40, "confirmed", "a")


def test_undo(folder):
    store = opened(folder)
    store.change(Review(25, 30, 35), "add")
    store.change(store.current()[0], "dismiss", status="dismissed")
    added, dismissed = store.log()
    with pytest.raises(ValueError, match="changed again"):
        store.undo(added)
    store.undo(dismissed)
    assert store.current()[0].status == "proposed"
    store.undo(added)
    assert store.current() == []


@pytest.mark.parametrize("change", [{"end": 20}, {"end": 60}, {"peak": 2}, {"status": "maybe"}])
def test_an_impossible_review_is_not_saved(folder, change):
    with pytest.raises(ValueError, match="must be"):
        opened(folder).change(Review(25, 30, 35), "edit", **change)
    assert opened(folder).current() == []


def test_a_newer_store_is_left_untouched(cli, folder, home):
    path = home / "reviews.sqlite"
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 2")
    content = path.read_bytes()
    with pytest.raises(OSError, match="newer version"):
        opened(folder).change(Review(1, 2, 3), "add")
    status, _, err = cli("scan", folder)
    assert status == 0
    assert "Reviews are left out" in err
    assert path.read_bytes() == content


def test_a_full_disk_keeps_earlier_reviews(folder, monkeypatch):
    store = opened(folder)
    store.change(Review(1, 2, 3, note="kept"), "add")

    def connect_without_room(*arguments):
        db = database.connect(*arguments)
        db.execute("PRAGMA max_page_count = 1")
        return db

    monkeypatch.setattr(review_log, "connect", connect_without_room)
    with pytest.raises(OSError, match="the disk may be full"):
        store.change(store.current()[0], "note", note="x" * 20_000)
    assert store.current()[0].note == "kept"


def test_events_with_the_same_frames_keep_their_own_reviews(tmp_path):
    np.save(tmp_path / "a.npy", with_flare(with_flare(sun(), 25, (60, 30)), 25, (30, 66)))
    upper, lower = sorted(ssvd.analyse(tmp_path / "a.npy").events, key=lambda e: e.point)
    store, shared = opened(tmp_path / "a.npy"), upper.review.proposal
    store.change(replace(lower.review, proposal=shared), "retime", start=20, retimed=True)
    store.change(upper.review, "dismiss", status="dismissed")
    for options in ({}, {"bin": 2}):
        table = ssvd.analyse(tmp_path / "a.npy", **options).table().sort_values("row")
        assert table["status"].tolist() == ["dismissed", "proposed"]
        assert table["row"].tolist() == pytest.approx([30, 60], abs=2)
        assert (table["start_frame"].iloc[1], table["direction"].iloc[1]) == (20, "brightening")


def listed(path, **options):
    table = ssvd.analyse(path, **options).table().fillna({"review_warning": ""})
    columns = ["start_frame", "peak_frame", "end_frame", "status", "note", "review_warning"]
    return list(table[columns].itertuples(index=False, name=None))


def as_the_first_release_stored_it(home):
    with contextlib.closing(sqlite3.connect(home / "reviews.sqlite")) as db:
        db.execute("DROP TABLE details")


@pytest.mark.parametrize("old_store", [False, True])
@pytest.mark.parametrize("status", ["proposed", "confirmed", "dismissed"])
def test_a_review_of_an_unfinished_event_hides_nothing(tmp_path, home, status, old_store):
    whole = listed(write_pictures(tmp_path / "whole", MOVIE))[0][:3]
    folder = write_pictures(tmp_path / "run", MOVIE[:30])
    (stub,) = ssvd.analyse(folder).events
    assert stub.end == 29 < whole[1]
    opened(folder).change(stub.review, "edit", status=status, note="early")
    if old_store:
        as_the_first_release_stored_it(home)
    write_pictures(folder, MOVIE[30:], first=30)
    rows = listed(folder)
    if status == "dismissed" or (old_store and status == "confirmed"):
        reviewed, flare = sorted(rows, key=lambda row: row[2])
        assert (reviewed[2:5], flare[:4]) == ((29, status, "early"), (*whole, "proposed"))
        assert "more than was reviewed" in reviewed[5]
    else:
        assert rows == [(*whole, status, "early", "It was reviewed only up to frame 29.")]
        opened(folder).change(ssvd.analyse(folder).events[0].review, "dismiss", status="dismissed")
        assert listed(folder) == [(*whole, "dismissed", "early", "")]


@pytest.mark.parametrize("old_store", [False, True])
def test_the_latest_decision_stands_where_its_end_is_missing(
    cli, folder, tmp_path, home, old_store
):
    store, review = opened(folder), proposal(cli, folder)
    for change in ({"status": "confirmed"}, {"end": 55, "retimed": True}, {"status": "dismissed"}):
        store.change(review, "edit", **change)
    if old_store:
        as_the_first_release_stored_it(home)
    part = write_pictures(tmp_path / "part", MOVIE[:50])
    ((*_, end, status, _, warning),) = listed(part)
    (proposed,) = ssvd.analyse(part).detections.intervals
    assert (end, status) == (proposed.end if old_store else 49, "dismissed")
    assert "its end are missing" in warning
    assert "no longer fit" in cli("scan", part)[2]
    opened(part).change(ssvd.analyse(part).events[0].review, "note", note="later")
    assert listed(folder) == [(review.start, review.peak, 55, "dismissed", "later", "")]


@pytest.mark.parametrize("edited", ["peak", "all", "peak, in an old store", "pixels", "all pixels"])
def test_a_review_is_not_dropped_when_files_are_edited(cli, tmp_path, home, edited):
    for i, frame in enumerate(MOVIE):
        write_fits(tmp_path / f"{i}.fits", frame)
    review = proposal(cli, tmp_path)
    opened(tmp_path).change(review, "confirm", status="confirmed")
    if "old" in edited:
        as_the_first_release_stored_it(home)
    for i in range(len(MOVIE)) if "all" in edited else [review.peak]:
        write_fits(tmp_path / f"{i}.fits", MOVIE[i] + ("pixels" in edited), HISTORY="edited")
    ((*frames, status, _, warning),) = listed(tmp_path)
    assert frames == [review.start, review.peak, review.end] or edited == "all pixels"
    assert status == ("proposed" if edited == "all pixels" else "confirmed")
    assert ("its peak" in warning) == (edited in ("peak, in an old store", "pixels"))
    assert ("no longer apply: 1" in cli("scan", tmp_path)[2]) == (edited == "all pixels")


def test_a_blank_frame_in_common_brings_no_review_to_other_data(tmp_path):
    ours, theirs = MOVIE.copy(), flare_movie(seed=3)
    ours[25] = theirs[25] = 0
    opened(write_pictures(tmp_path / "a", ours)).change(Review(25, 30, 35), "add")
    assert opened(write_pictures(tmp_path / "b", theirs)).standing() == ([], 0)


def test_a_review_never_moves_to_another_event_of_the_same_time(tmp_path):
    frames = with_flare(
        with_flare(sun(), 25, (60, 30), height=200, width=5), 25, (30, 66), height=120
    )
    np.save(tmp_path / "a.npy", frames)
    upper, lower = sorted(ssvd.analyse(tmp_path / "a.npy").events, key=lambda e: e.point)
    store = opened(tmp_path / "a.npy")
    store.change(upper.review, "dismiss", status="dismissed")
    table = ssvd.analyse(tmp_path / "a.npy", crop=(45, 95, 0, 95)).table().sort_values("row")
    assert table["status"].tolist() == ["dismissed", "proposed"]
    assert table["row"].tolist() == pytest.approx([30, 60], abs=2)
    store.undo(store.log()[-1])
    # The first release stored no place. Its one flag was at what changed most.
    store.change(
        replace(upper.review, point=None, place=None, apart=()), "confirm", status="confirmed"
    )
    table = ssvd.analyse(tmp_path / "a.npy").table().sort_values("row")
    assert table["status"].tolist() == ["proposed", "confirmed"]
    assert table["row"].tolist() == pytest.approx([30, lower.place.row], abs=2)


def test_an_added_interval_swallows_no_proposal_and_can_be_deleted(cli, folder):
    before, store, proposed = listed(folder), opened(folder), proposal(cli, folder)
    store.change(Review(5, 30, 58, status="confirmed"), "add")
    assert listed(folder)[1:] == before
    store.delete(store.current())
    assert listed(folder) == before
    store.undo(store.log()[-1])
    assert len(listed(folder)) == 2
    with pytest.raises(ValueError, match="Only an event that you added"):
        store.delete([proposed])


def test_one_decision_on_many_is_saved_and_undone_as_one(folder):
    store, many = opened(folder), [Review(n, n, n + 2, (n, n + 2)) for n in (3, 13, 23)]
    with pytest.raises(ValueError, match="must be"):
        store.change_all(many, "retime", end=20)
    store.change(many[0], "note", note="kept")
    store.change_all(many, "dismiss", status="dismissed")
    assert [review.status for review in store.current()] == ["dismissed"] * 3
    store.undo(store.log()[-1])
    assert [(review.status, review.note) for review in store.current()] == [("proposed", "kept")]


def test_without_the_cache_only_reviewed_files_are_hashed(cli, folder, tmp_path, home, monkeypatch):
    opened(folder).change(proposal(cli, folder), "confirm", status="confirmed")
    other, hashed, digest = write_pictures(tmp_path / "b", flare_movie(seed=2)), set(), Cache.digest
    monkeypatch.setattr(Cache, "digest", lambda *a: hashed.add(a[1].name) or digest(*a))
    assert (listed(other, no_cache=True)[0][3], hashed) == ("proposed", set())
    assert (listed(folder, no_cache=True)[0][3], len(hashed)) == ("confirmed", 3)
    as_the_first_release_stored_it(home)
    assert listed(folder, no_cache=True)[0][3] == "confirmed"
