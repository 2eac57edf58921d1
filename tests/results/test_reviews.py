import contextlib
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import ssvd
from ssvd.results import database, reviews
from ssvd.results.cache import Cache
from ssvd.results.reviews import Review, Reviews
from tests.synthetic import flare_movie, rows_of, spans_of, sun, with_flare, write_pictures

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
        assert (row["start_frame"], row["source"], row["note"]) == ("20", "analyst", "é'; --")


def test_moving_the_end_leaves_the_strength(cli, folder):
    before = rows_of(cli("scan", folder)[1])[0]
    opened(folder).change(proposal(cli, folder), "retime", end=50, retimed=True)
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


@pytest.mark.parametrize("message", ["newer version", "damaged"])
def test_a_newer_or_damaged_store_is_left_untouched(cli, folder, home, message):
    path = home / "reviews.sqlite"
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 2")
    if message == "damaged":
        path.write_bytes(b"\xa5" * 5000)
    content = path.read_bytes()
    with pytest.raises(OSError, match=message):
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

    monkeypatch.setattr(reviews, "connect", connect_without_room)
    with pytest.raises(OSError, match="the disk may be full"):
        store.change(store.current()[0], "note", note="x" * 20_000)
    assert store.current()[0].note == "kept"


def test_events_with_the_same_frames_keep_their_own_reviews(tmp_path):
    np.save(tmp_path / "a.npy", with_flare(with_flare(sun(), 25, (60, 30)), 25, (30, 66)))
    upper, lower = sorted(ssvd.analyse(tmp_path / "a.npy").events, key=lambda e: e.interval.point)
    store, shared = opened(tmp_path / "a.npy"), upper.review.proposal
    store.change(replace(lower.review, proposal=shared), "retime", start=20, retimed=True)
    store.change(upper.review, "dismiss", status="dismissed")
    for options in ({}, {"bin": 2}):
        table = ssvd.analyse(tmp_path / "a.npy", **options).table().sort_values("row")
        assert table["status"].tolist() == ["dismissed", "proposed"]
        assert table["row"].tolist() == pytest.approx([30, 60], abs=2)
        assert (table["start_frame"].iloc[1], table["direction"].iloc[1]) == (20, "brightening")
