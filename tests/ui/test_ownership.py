"""Each edit changes its own target, in the recording that it names, and nothing else."""

import sqlite3
import subprocess
import sys

import numpy as np
import pytest

from ssvd.request import ExtraChannel
from ssvd.storage import review_log, settings_file
from ssvd.ui import decisions, edits
from ssvd.ui.sources import Data, pairs, store_upload
from tests.awkward import QUIET, fits_folder
from tests.ui.test_session import CLOCK, MOVIES, order, reloaded, shown, tab


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "clips").mkdir()
    for name, frames in MOVIES.items():
        np.save(tmp_path / "clips" / name, frames)
    return tmp_path / "clips"


def test_a_box_and_an_added_event_go_to_the_recording_that_they_name(folder):
    session = tab(folder)
    first, second = session.recordings().values()
    before = shown(session)
    order(session, "box", recording=second.key, value=[2, 12, 2, 12], frame=5)
    session.switch(first)
    order(session, "add", recording=second.key, value=(40, 44))
    assert sum(e.review.proposal is None for e in session.finished().events) == 2
    session.switch(first)
    assert shown(session) == before


def test_an_edit_that_arrives_after_a_switch_goes_to_the_recording_that_was_drawn(folder):
    session = tab(folder)
    first, second = session.recordings().values()
    session.switch(second)
    with session.editing(first):
        session.set(**CLOCK)
    assert (session.work.data, session.get("cadence")) == (second, None)
    assert tab(first.path).get("cadence") == 12


def test_sharing_settings_leaves_every_fact_and_sharing_lists_only_adds(folder):
    session = tab(folder)
    first, second = session.recordings().values()
    mine, theirs = store_upload("mine", b"1-5"), store_upload("theirs", b"20-30")
    with session.editing(second):
        session.set(labels="7-9", **CLOCK)
        session.add_uploads("catalogue", [theirs])
    session.set(s1=9, sensitivity=2)
    session.add_uploads("catalogue", [mine])
    edits.share_settings(session)
    other = tab(second.path)
    names = ("s1", "sensitivity", "labels", "cadence", "catalogue")
    assert [other.get(name) for name in names] == [9, 2, "7-9", 12, theirs]
    edits.share_files(session)
    assert other.finished().references.labels.spans == [(1, 5), (7, 9), (20, 30)]
    assert pairs(tab(first.path).get("catalogue")) == [mine]


def test_a_settings_file_leaves_the_facts_that_it_does_not_state(folder):
    session = tab(folder / "a.npy")
    content = settings_file.dumps(session.work.settings.changed(s1=9, mask=[(0, 3, 0, 3)]))
    session.set(region={"loop": (1, 5, 1, 5)}, **CLOCK)
    edits.load_settings(session, "s.json", content)
    names = ("s1", "mask", "cadence", "region")
    assert [session.get(n) for n in names] == [9, ((0, 3, 0, 3),), 12, (("loop", (1, 5, 1, 5)),)]


def test_a_name_stays_with_its_data_when_the_series_changes(tmp_path):
    for wave in (171, 193, 304):
        fits_folder(tmp_path, QUIET, lambda i, w=wave: {"WAVELNTH": w}, f"{wave}_{{}}.fits".format)
    session = tab(tmp_path)
    session.set(select="24x32@171")
    for wave in (193, 304):
        edits.add_channel(session, ExtraChannel(session.work.data, f"24x32@{wave}"))
    session.set(names=("a171", "a193", "a304"))
    for main, expected in ((304, ["a304", "a193"]), (171, ["a171", "a193", "a304"])):
        session.set(select=f"24x32@{main}")
        result = reloaded(session).finished()
        assert [c.name for c in result.channels] == [
            f"a{c.frames.wavelength}" for c in result.channels
        ]
        assert (list(result.settings.measuring.names), result.remarks) == (expected, ())


def test_boxes_from_two_tabs_are_all_kept(folder):
    one, other = tab(folder / "a.npy"), tab(folder / "a.npy")
    edits.put_box(one, None, (1, 5, 1, 5))
    edits.put_box(other, None, (7, 9, 7, 9))
    edits.put_box(one, "Box 1", (2, 6, 2, 6))
    edits.rename(other, "Box 2", "loop")
    for session in (one, other):
        region = session.finished().settings.measuring.region
        assert dict(region) == {"Box 1": (2, 6, 2, 6), "loop": (7, 9, 7, 9)}


def test_a_box_that_another_series_has_no_room_for_is_left_out_and_kept(folder):
    session = tab(folder / "a.npy")
    session.set(region={"far": (70, 80, 70, 80)})
    result = session.finished()
    assert (result.settings.measuring.region, "A box is left out" in result.remarks[0]) == (
        (),
        True,
    )
    assert "far" in dict(session.get("region"))


def test_a_copied_link_cannot_undo_the_first_tabs_decisions(folder):
    first = tab(folder / "a.npy")
    order(first, "confirm", first.finished().events[0])
    decided, link = shown(first), first.token
    decisions.undo(tab(token=link))
    first = reloaded(first)
    decisions.undo(tab(token=link))
    assert shown(first) == decided
    assert order(first, "undo")[0].review.status == "proposed"


def test_what_is_undone_can_be_redone_until_something_else_is_decided(folder):
    one, other = tab(folder / "a.npy"), tab(folder / "a.npy")
    states = [shown(one)]
    for what, more in (("dismiss", {}), ("split", {"value": 12}), ("add", {"value": (40, 44)})):
        order(one, what, one.finished().events[0], **more)
        states.append(shown(one))
    for what, expected in (("undo", states[2::-1]), ("redo", states[1:]), ("undo", states[2::-1])):
        for state in expected:
            order(one, what)
            assert shown(one) == state
    order(other, "confirm", other.finished().events[0])
    with pytest.raises(ValueError, match="has been changed since"):
        order(one, "redo")
    order(one, "note", one.finished().events[0], value="mine")
    order(other, "tag", other.finished().events[0], value="jet")
    reviews = [order(one, what)[0].review for what in ("undo", "redo", "redo")]
    assert [(r.note, r.tag) for r in reviews] == [("", "jet"), ("mine", "jet"), ("mine", "jet")]


def test_deleting_a_merged_event_leaves_none_of_its_parts(folder):
    session = tab(folder / "a.npy")
    before = shown(session)

    def added():
        return [event for event in session.finished().events if event.review.proposal is None]

    for span in ((40, 42), (44, 46), (0, 3)):
        order(session, "add", value=span)
        if len(added()) > 1:
            order(session, "merge", *added())
    merged = shown(session)
    order(session, "delete", *added())
    assert shown(session) == before
    order(session, "undo")
    assert shown(session) == merged != before


def test_a_boxed_event_is_not_listed_again_at_a_higher_sensitivity(data):
    session = tab(data / "solar" / "jets" / "2012-12-17_1029.mp4")
    session.set(sensitivity=4)
    count, faint = len(shown(session)), [e for e in session.finished().events if e.strength < 1]
    session.set(sensitivity=1)
    for event in faint:
        order(session, "box", value=event.place.box, frame=event.peak)
    session.set(sensitivity=4)
    assert (len(shown(session)), len(faint) > 5) == (count, True)
    assert sum(event.review.status == "proposed" for event in session.finished().events) == 1


def test_looking_for_news_drops_no_lock_on_the_reviews(folder, home):
    session = tab(folder / "a.npy")
    stamps = [review_log.stamp()]
    for what in ("confirm", "undo"):
        order(session, what, session.finished().events[0])
        stamps.append(review_log.stamp())
    assert len(set(stamps)) == 3
    path = home / "reviews.sqlite"
    write = (
        "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN IMMEDIATE')"
    )
    saving = sqlite3.connect(path, isolation_level=None)
    try:
        saving.execute("BEGIN IMMEDIATE")
        review_log.stamp()
        other = subprocess.run([sys.executable, "-c", write, path], capture_output=True)
    finally:
        saving.close()
    assert b"database is locked" in other.stderr


def test_a_corrupt_file_with_a_flag_in_its_name_replaces_nothing(folder):
    session = tab(folder / "a.npy")
    before = session.work
    (bad := folder.parent / "bad (--x).mp4").write_text("no video")
    with pytest.raises(ValueError, match="its content is text"):
        session.open(Data(str(bad)))
    assert session.work == before


def test_another_variable_makes_a_fixed_threshold_stale(tmp_path):
    np.savez(tmp_path / "two.npz", data=QUIET, other=10.0 * QUIET)
    session = tab(tmp_path / "two.npz")
    session.set(method="fixed", threshold=5.0)
    session.set(**CLOCK)
    assert session.work.threshold_for == session.objective_name()
    session.set(variable="other")
    assert session.work.threshold_for != session.objective_name()
