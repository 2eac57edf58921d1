"""A tab's session, used out of order and without a page: nothing is lost, doubled or misstated."""

import contextlib
import json
import shutil
import sqlite3
import threading
from dataclasses import astuple

import numpy as np
import pytest

import ssvd
from ssvd.export.bundle import EXPORTS
from ssvd.export.movies import movie
from ssvd.export.options import Composition, Look
from ssvd.request import ExtraChannel
from ssvd.results.tables import interval_rows
from ssvd.surveys import survey_rows
from ssvd.ui import decisions, edits, library, queue
from ssvd.ui.sources import Data, pairs, store_upload
from ssvd.ui.tabs import resumed
from tests.awkward import DAILY
from tests.synthetic import rows_of, sun, with_flare, write_video
from tests.test_compatibility import SECOND

SUN = sun(48, 64)
MOVIES = {
    "a.npy": with_flare(with_flare(SUN, 8, (44, 20)), 30, (20, 44), height=45, width=3),
    "b.npy": with_flare(with_flare(sun(48, 64, seed=1), 20, (44, 20)), 21, (20, 44)),
}
FILES = {export.file: export.make for export in EXPORTS}
CLOCK = {"start_time": "2011-02-16T14:12:00", "cadence": 12}


@pytest.fixture
def clips(tmp_path):
    (tmp_path / "clips").mkdir()
    for name, frames in MOVIES.items():
        np.save(tmp_path / "clips" / name, frames)
    whole = write_video(tmp_path / "whole.mp4", SUN.astype("u1"), "libx264", "yuv420p")
    (tmp_path / "cut.mp4").write_bytes(whole.read_bytes()[:900])
    return tmp_path / "clips"


def tab(path=None, token=""):
    is_open = threading.Event()
    is_open.set()
    session = resumed(token, is_open.is_set)
    session.close = is_open.clear
    if path is not None:
        session.open(Data(str(path)))
    return session


def reloaded(session):
    session.close()
    return tab(token=session.token)


def order(session, what, *events, **more):
    decisions.carry_out(session, {"do": what, "keys": [e.id for e in events], **more})
    return session.finished().events


def shown(session):
    return [(e.id, *astuple(e)[:3], e.place, e.review.status) for e in session.finished().events]


def test_bad_files_and_reopening_lose_nothing_and_nothing_carries_over(clips):
    session = tab(clips / "a.npy")
    session.set(crop=(1, 60, 2, 60), s1=9, catalogue=store_upload("a", DAILY.encode()), **CLOCK)
    before = session.work
    for bad in ("cut.mp4", "typo"):
        with pytest.raises(ValueError, match=bad):
            session.open(Data(str(clips.parent / bad)))
    session.open(before.data)
    assert (tab(token=session.token).work.settings, session.work.data) == (
        before.settings,
        before.data,
    )
    session.open(Data(str(clips / "b.npy")))
    assert (session.work.settings, session.work.catalogue) == (tab().work.settings, None)
    assert (tab(clips / "a.npy").work.settings, tab(clips / "a.npy").work.catalogue) == (
        before.settings,
        before.catalogue,
    )
    np.save(clips / "a.npy", MOVIES["b.npy"])
    assert tab(clips / "a.npy").get("start_time") is None


def test_a_second_tab_does_not_wipe_the_first_ones_clock(clips):
    first, second = tab(clips / "a.npy"), tab(clips / "a.npy")
    first.set(**CLOCK)
    second.set(s1=9)
    assert [tab(clips / "a.npy").get(name) for name in ("cadence", "s1")] == [12, 9]


def test_what_was_confirmed_keeps_its_id_its_frames_and_its_place(clips):
    session = tab(clips / "a.npy")
    proposed = shown(session)
    order(session, "confirm", *session.finished().events)
    assert shown(session) == (confirmed := [(*each[:-1], "confirmed") for each in proposed])
    for change in ({"sensitivity": 0.001}, {"sensitivity": 1, "bin": 2}, {"curve": "objective"}):
        session.set(**change)
        assert [each for each in shown(session) if each[-1] == "confirmed"] == confirmed
    assert len(proposed) == 2


def test_a_box_a_move_a_merge_and_a_split_can_each_be_undone(clips):
    session = tab(clips / "a.npy")
    session.set(sensitivity=1.5 / max(e.strength for e in session.finished().events))
    states = [shown(session)]
    first, boxed = order(session, "box", value=[14, 26, 38, 50], frame=35)
    assert (*astuple(boxed)[:3], *boxed.point) == pytest.approx((30, 34, 39, 20, 44), abs=2)
    assert (boxed.warning, boxed.review.status) == ("", "confirmed")
    states.append(shown(session))
    moved, _ = order(session, "move", first, value=[36, 52, 10, 99])
    assert astuple(moved.place)[2:] == (36, 52, 10, 63)
    states.append(shown(session))
    (one,) = order(session, "merge", moved, boxed)
    assert (one.id, one.start, one.end) == (
        first.id,
        first.start,
        boxed.end,
    )
    states.append(shown(session))
    early, late = order(session, "split", one, value=25)
    assert (early.id, early.end, late.start, late.warning) == (
        first.id,
        24,
        25,
        "",
    )
    session = reloaded(session)
    for state in reversed(states):
        decisions.undo(session)
        assert shown(session) == state


def test_an_added_interval_swallows_no_proposal_and_is_added_once(clips):
    session = tab(clips / "a.npy")
    before = shown(session)
    for _ in range(2):
        decisions.add(session, 6, 20)
    assert (shown(session)[1:], [e.warning for e in session.finished().events]) == (
        before,
        [""] * 3,
    )


def test_undo_takes_back_this_tabs_decision_and_leaves_the_others(clips):
    one, other = tab(clips / "a.npy"), tab(clips / "a.npy")
    event = one.finished().events[0]
    order(one, "note", event, value="mine")
    order(other, "dismiss", event)
    review = order(one, "undo")[0].review
    assert (review.note, review.status, one.work.done) == ("", "dismissed", ())
    assert order(other, "undo")[0].review.status == "proposed"


def test_the_report_the_movie_and_the_settings_say_what_is_so(clips, tmp_path):
    session = tab(clips / "a.npy")
    session.set(catalogue=store_upload("list", DAILY.encode()), **CLOCK)
    order(session, "retime", session.finished().events[0], part="start", value=10)
    result = session.finished()
    reviewed, proposed = result.check_lines()
    report = FILES["report.html"](result, Look()).decode().replace("&#39;", "'")
    assert reviewed.startswith("The events as reviewed")
    assert reviewed in report
    assert proposed in report
    (tmp_path / "s.json").write_bytes(FILES["settings.json"](result, Look()))
    again = ssvd.analyse(clips / "a.npy", settings=tmp_path / "s.json")
    assert interval_rows(again) == interval_rows(result)
    assert again.table()["fl_goescls"][0] == "M1.6"
    session.set(first=25)
    result = session.finished()
    with pytest.raises(ValueError, match="outside the range"):
        movie(result, Look(), "gif", Composition(event="1"))
    assert FILES["report.html"](result, Look()).count(b"<img") == len(result.events) - 1


def test_a_second_tab_gets_a_finished_scan_and_its_flags_with_no_work(clips, monkeypatch):
    first = tab(clips / "a.npy").finished()
    monkeypatch.setattr(library, "open_cache", None)
    second = tab(clips / "a.npy")
    assert second.scan() is first.scan
    assert second.flags().detections is first.detections


def test_the_report_draws_a_threshold_where_it_is(clips):
    result = ssvd.analyse(clips / "a.npy", threshold=1e6)
    report = FILES["report.html"](result, Look())
    assert all(f">{text}</text>".encode() in report for text in ("Threshold", "1e6"))


def test_reviews_by_an_earlier_release_gain_ids_that_last(home):
    with contextlib.closing(sqlite3.connect(home / "reviews.sqlite")) as db:
        db.executescript((SECOND / "reviews.sql").read_text("utf-8"))
    session = tab(SECOND / "synthetic-flares.npy")
    before = shown(session)
    order(session, "tag", *session.finished().events, value="jet")
    session.set(sensitivity=0.2)
    assert shown(session) == before
    assert len({each[0] for each in before}) == len(before)


def facts_of(session):
    """Return all that a tab says of its recording."""
    session.refresh()
    work = session.work
    return {
        "cadence": work.get("cadence"),
        "boxes": dict(work.get("region")),
        "masks": work.get("mask"),
        "lists": {name for _, name in pairs(work.catalogue)},
        "typed": work.labels,
        "channels": [channel.data for channel in work.channels],
        "name": (*work.names(), "")[0],
        "pins": [pin.get("sensitivity") for pin in work.pins],
    }


class Model:
    """What the user has every right to expect, kept beside the real tabs."""

    def __init__(self, clips, random):
        self.clips, self.random, self.tabs = clips, random, [tab(clips)]
        self.said, self.pinned, self.undo = {}, {}, [[]]
        self.facts = {data: facts_of(tab(data.path)) for data in self.tabs[0].recordings().values()}

    def pick(self, options):
        return options[self.random.integers(len(options))]

    def open(self, n, session):
        session.open(Data(str(self.pick([self.clips, *map(self.clips.joinpath, MOVIES)]))))

    def switch(self, n, session):
        session.switch(self.pick(list(session.recordings().values())))

    def bad_open(self, n, session):
        before = session.work
        with pytest.raises(ValueError, match="cut off"):
            session.open(Data(str(self.clips.parent / "cut.mp4")))
        assert session.work == before

    def setting(self, n, session):
        session.set(sensitivity=self.pick([0.01, 0.2, 1, 2]))

    def clock(self, n, session):
        cadence = self.facts[session.work.data]["cadence"] = 40 + self.random.random()
        session.set(start_time=CLOCK["start_time"], cadence=cadence)

    def box(self, n, session):
        boxes, edge = self.facts[session.work.data]["boxes"], int(self.random.integers(50))
        name = self.pick(["loop", "foot"])
        if name in boxes and edge % 2:
            edits.remove(session, name)
            del boxes[name]
        else:
            boxes[name] = (edge, 55, 3, 9)
            edits.put_box(session, name, boxes[name])

    def mask(self, n, session):
        edits.put_mask(session, None, (0, 1, 0, 1))
        self.facts[session.work.data]["masks"] += ((0, 1, 0, 1),)

    def upload(self, n, session):
        name = f"{self.random.integers(9)}-9"
        session.add_uploads("catalogue", [store_upload(name, name.encode())])
        self.facts[session.work.data]["lists"].add(name)

    def type_ranges(self, n, session):
        typed = self.facts[session.work.data]["typed"] = f"20-{self.random.integers(21, 40)}"
        session.set(labels=typed)

    def channel(self, n, session):
        facts = self.facts[session.work.data]
        (other,) = set(self.facts) - {session.work.data}
        if facts["channels"]:
            edits.remove_channel(session, *session.get("channels"))
            facts["channels"] = []
        elif facts["cadence"] or not self.facts[other]["cadence"]:
            edits.add_channel(session, ExtraChannel(other))
            facts["channels"] = [other]

    def name(self, n, session):
        name = self.facts[session.work.data]["name"] = self.pick(["171", "304"])
        edits.name_channel(session, session.work.channel_key(), name)

    def pin(self, n, session):
        session.edit("pins", lambda pins: (*pins, session.settings()))
        self.facts[session.work.data]["pins"].append(session.get("sensitivity"))

    def use_pin(self, n, session):
        for pin in session.work.pins[:1]:
            session.set(**pin.method())
            assert session.get("sensitivity") == self.facts[session.work.data]["pins"][0]

    def share(self, n, session):
        edits.share_settings(session)
        for data in set(session.recordings().values()) - {session.work.data}:
            assert tab(data.path).get("sensitivity") == session.get("sensitivity")

    def review(self, n, session):
        for event in self.random.permutation(session.finished().events)[:1]:
            field, what, value = self.pick(
                [
                    ("status", "confirm", "confirmed"),
                    ("status", "dismiss", "dismissed"),
                    ("tag", "tag", "jet"),
                    ("note", "note", f"{self.random.random()}"),
                ]
            )
            order(session, what, event, value=value)
            said = self.said.setdefault(
                (session.work.data, event.id), {"status": "proposed", "tag": "", "note": ""}
            )
            self.undo[n].append((session.work.data, said, field, said[field], value))
            said[field] = value
            self.pinned[event.id] = (*astuple(event)[:3], event.place)

    def take_back(self, n, session):
        ours = [each for each in self.undo[n] if each[0] in session.recordings().values()]
        for last in ours[-1:]:
            _, said, field, old, new = last
            self.undo[n] = [each for each in self.undo[n] if each is not last]
            if said[field] == new:
                said[field] = old
        with contextlib.suppress(ValueError):  # another tab has changed that very field
            decisions.undo(session)

    def reload(self, n, session):
        self.tabs[n] = reloaded(session)
        assert self.tabs[n].work == session.work

    def second_tab(self, n, session):
        if len(self.tabs) < 2:
            self.tabs.append(tab(session.work.data.path))
            self.undo.append([])

    def check(self, session):
        result = session.finished()
        events = {event.id: event for event in result.events}
        assert len(events) == len(result.events) == len({e.point for e in result.events})
        for (data, name), said in self.said.items():
            if data == session.work.data and (
                name in events or set(said.values()) != {"proposed", ""}
            ):
                event = events[name]
                assert {field: getattr(event.review, field) for field in said} == said
                if set(said.values()) != {"proposed", ""}:
                    assert (*astuple(event)[:3], event.place) == self.pinned[name]
        assert facts_of(session) == self.facts[session.work.data]
        assert {data: facts_of(tab(data.path)) for data in self.facts} == self.facts
        exported = survey_rows(queue.surveyed(session))
        screen = [
            (row["at"]["id"], row["start"], row["status"], row["note"])
            for each in queue.listings(session).values()
            for row in each.bench
        ]
        columns = ("id", "start_frame", "status", "note")
        assert [tuple(row[name] for name in columns) for row in exported] == screen
        own = [each for each in screen if each[0] in events]
        stored = json.loads(FILES["intervals.json"](result, Look()))["intervals"]
        written = rows_of(FILES["intervals.csv"](result, Look()).decode())
        for rows in (stored, written):
            assert [tuple(str(row[name]) for name in columns) for row in rows] == [
                tuple(map(str, each)) for each in own
            ]


@pytest.mark.parametrize("seed", range(4))
def test_any_order_of_use(clips, seed):
    model = Model(clips, np.random.default_rng(seed))
    steps = "open switch bad_open setting reload second_tab take_back take_back" + " review" * 4
    steps += " clock box mask upload type_ranges channel name pin use_pin share"
    for step in model.random.permutation(2 * steps.split()):
        n = model.random.integers(len(model.tabs))
        others = [each for each in model.tabs if each is not model.tabs[n]]
        methods = [each.work.settings.method() for each in others]
        getattr(model, step)(n, model.tabs[n])
        assert [each.work.settings.method() for each in others] == methods
        for session in model.tabs:
            model.check(session)


def test_an_event_that_is_added_gets_its_true_peak(data):
    (clip,) = (data / "solar" / "jets").glob("2012-12-17_0422*")
    session = tab(clip)
    order(session, "add", value=(16, 22))
    (added,) = (e for e in session.finished().events if e.review.proposal is None)
    assert added.peak == 19


def test_a_channel_that_has_gone_is_left_out_with_a_note(clips, tmp_path):
    other = shutil.copy(clips / "a.npy", tmp_path / "other.npy")
    session = tab(clips / "a.npy")
    edits.add_channel(session, ExtraChannel(Data(str(other))))
    with pytest.raises(ValueError, match="no times"):
        edits.add_channel(session, ExtraChannel(Data(str(other)), None, "2011-02-16 14:00", 12))
    assert len(tab(clips / "a.npy").finished().channels) == 2
    other.unlink()
    result = tab(clips / "a.npy").finished()
    assert len(result.channels) == 1
    assert "A channel is left out. " in result.remarks[0]
