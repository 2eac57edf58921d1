"""What the player and the chart are sent while a scan runs."""

import json
import threading

import numpy as np

from ssvd.detection.curve import EventScan
from ssvd.detection.options import Detection
from ssvd.readers.arrays import from_array
from ssvd.scoring.options import Preparation, Scoring
from ssvd.scoring.prepare import Prepared
from ssvd.scoring.scanning import fill
from ssvd.ui.jobs import Job
from ssvd.ui.widgets import feed, timeline
from tests.painting import unstretched
from tests.synthetic import flare_movie

MOVIE = flare_movie(150)


def feed_of(scan):
    return feed.Feed("a", scan, Detection(), [], unstretched(scan.prepared), "Overlay", False)


def unscored():
    return EventScan(Prepared(from_array(MOVIE), Preparation()), Scoring(5, 5, 2))


def answer(scan, chunks):
    """Return the parts of the player's message, and their bytes."""
    message = feed_of(scan).message({"chunks": chunks})
    end = 4 + int.from_bytes(message[:4])
    return json.loads(message[4:end])["parts"], message[end:]


def test_one_answer_holds_several_chunks_in_the_order_asked(monkeypatch):
    monkeypatch.setattr(feed, "_ANSWER_SECONDS", np.inf)
    scan = fill(unscored(), order=range(100))
    wanted = [["pixels", 2], ["analysis", 0], ["analysis", 1], ["pixels", 0]]
    parts, body = answer(scan, [*wanted, ["pixels", 3], ["pixels", -1], ["sound", 0]])
    assert [[part["layer"], part["index"]] for part in parts] == wanted
    assert [part["final"] for part in parts] == [True, False, False, True]
    assert body == MOVIE[128:].tobytes() + MOVIE[:64].tobytes()
    assert [frame["value"] for frame in parts[1]["frames"]] == scan.values[:64].tolist()
    fill(scan).change("brightening").fill()
    assert [part["final"] for part in answer(scan, wanted)[0]] == [True] * 4


def test_a_new_player_can_be_sent_its_frame_unasked(monkeypatch):
    monkeypatch.setattr(feed, "_ANSWER_SECONDS", np.inf)
    scan = fill(unscored(), order=[75])
    want = feed_of(scan).want_of(75)
    (_, analysis), body = answer(scan, want["chunks"])
    assert body == MOVIE[64:128].tobytes()
    assert analysis["frames"][75 - 64]["value"] == scan.values[75]


def test_a_slow_answer_holds_the_first_chunk_alone(monkeypatch):
    monkeypatch.setattr(feed, "_ANSWER_SECONDS", -1.0)
    _, body = answer(unscored(), [["pixels", 1], ["pixels", 0]])
    assert body == MOVIE[64:128].tobytes()


def test_a_draft_is_drawn_again_once_it_would_look_different(monkeypatch):
    monkeypatch.setattr(timeline, "_DRAFT_SECONDS", np.inf)
    scan = unscored()
    draft = timeline.Draft(scan, utc=False)

    def points_drawn_of(count):
        fill(scan, order=range(count))
        return int(np.isfinite(draft.figure().data[1].y).sum())

    assert [points_drawn_of(n) for n in (2, 3, 10, 29, 30, 40)] == [2, 3, 10, 10, 30, 30]
    monkeypatch.setattr(timeline, "_DRAFT_SECONDS", -1.0)
    assert points_drawn_of(40) == 40


def test_waiting_for_a_job_can_end_before_the_job():
    far_enough = threading.Event()

    def work(job):
        far_enough.set()
        job.cancel.wait()

    job = Job("key", work, lambda: True)
    job.wait(np.inf, until=far_enough.is_set)
    assert job.running
    job.cancel.set()
    job.wait(np.inf)
    assert not job.running
