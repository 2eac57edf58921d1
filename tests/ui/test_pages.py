"""The pages, without a browser."""

import os
import time

import numpy as np
import pytest
from streamlit.components.v2 import manifest_scanner
from streamlit.testing.v1 import AppTest

import ssvd
from ssvd.errors import Cancelled
from ssvd.export.assets import APP_FOLDER
from ssvd.export.tables import intervals_text
from ssvd.solvers import compare
from ssvd.storage.fetched import fetches_folder
from ssvd.storage.files import cache_folder
from ssvd.ui import decisions, jobs, queue, workspace
from ssvd.ui.access import may_fetch_at, root_for
from ssvd.ui.messages import plain
from ssvd.ui.shell import PAGES
from ssvd.ui.sources import Data, store_upload
from ssvd.ui.widgets import compose
from tests.awkward import DAILY, QUIET, fits_folder
from tests.readers.test_formats import REAL
from tests.solar.test_understanding import UNKNOWN
from tests.synthetic import (
    cut,
    flare_movie,
    sun,
    with_flare,
    write_fits,
    write_pictures,
    write_video,
)

CHECK = "Check against a list"


@pytest.fixture
def movie(tmp_path):
    np.save(tmp_path / "a.npy", flare_movie())
    return tmp_path / "a.npy"


@pytest.fixture
def start(monkeypatch):
    # Each new AppTest would read every installed package's metadata, for components. We use none.
    monkeypatch.setattr(manifest_scanner, "scan_component_manifests", list)
    started = []

    def run(path, page="explore"):
        monkeypatch.setenv("SSVD_OPEN", str(path))
        started.append(AppTest.from_file(str(APP_FOLDER / "app.py"), default_timeout=120))
        return finish(started[-1].switch_page(PAGES[page][0]))

    yield run
    for app in started:
        session(app).jobs.stop(*session(app).jobs.started)


def session(app):
    return app.session_state["session"]


def finish(step):
    """Run, and run again until no job is left."""
    app, deadline = step.run(), time.monotonic() + 120
    while app.get("progress"):
        for job in list(session(app).jobs.started.values()):
            job.wait(deadline - time.monotonic())
        assert time.monotonic() < deadline, "a job does not end"
        app.run()
    assert not app.exception
    return app


def on_tab(app, title):
    app.session_state["review-tabs"] = title
    return finish(app)


def widget(app, kind, label):
    return next(w for w in app.get(kind) if w.label.startswith(label))


def errors(app):
    return [error.value.replace("\\", "") for error in app.error]


@pytest.mark.parametrize("name", REAL)
def test_every_real_file_opens(start, data, name, lasting_home):
    app = start(data / name)
    assert session(app).scan().complete
    for script in ("app.py", "pages/data.py", "pages/matrix_lab.py", "pages/review.py"):
        assert errors(finish(app.switch_page(script))) == []
    assert errors(on_tab(app, CHECK)) == errors(on_tab(app, "Export")) == []


@pytest.mark.parametrize("page", [page for page in PAGES if page != "survey"])
def test_a_bad_file_gets_one_message_on_every_page(start, tmp_path, data, page):
    (tmp_path / "empty.mp4").touch()
    for path, message in (
        (tmp_path / "gone.mp4", "there is no such file or folder."),
        (tmp_path / "empty.mp4", "the file is empty."),
        (data / "formats" / "go1520110607.fits", "it holds no image, only headers or tables."),
    ):
        (error,) = errors(start(path, page))
        assert error.endswith(f"{path.name}: {message}")


def test_every_control_has_help(start, movie):
    app, seen = start(movie), 0
    session(app).set(algorithm="local-search", s1=5, s2=5, method="quiet", quiet=(0, 15))
    views = [(script, "Review") for script, *_ in PAGES.values()]
    for script, tab in [*views, ("pages/review.py", CHECK), ("pages/review.py", "Export")]:
        for element in on_tab(app.switch_page(script), tab)._tree:
            if (
                hasattr(element, "proto")
                and hasattr(element.proto, "id")
                and hasattr(element.proto, "help")
            ):
                seen += 1
                assert element.proto.help, element.proto.label
    assert seen > 80


def test_sliders_cannot_reach_an_invalid_combination(start, movie):
    app = start(movie)
    assert [(s.value, s.max) for s in app.sidebar.slider[:3]] == [(32, 32), (40, 40), (10, 32)]
    finish(widget(app, "slider", "s2").set_value(4))
    assert (widget(app, "slider", "k").value, widget(app, "slider", "k").max) == (4, 4)
    finish(widget(app, "slider", "s1").set_value(1))
    assert (widget(app, "slider", "k").value, widget(app, "slider", "k").disabled) == (1, True)
    assert errors(app) == []


def test_going_back_and_changing_sensitivity_cost_no_rescan(start, movie, monkeypatch):
    app = start(movie)
    finish(widget(app, "slider", "s1").set_value(9))
    monkeypatch.setattr("ssvd.solvers.api.solve", None)
    finish(widget(app, "slider", "s1").set_value(32))
    finish(widget(app, "slider", "Sensitivity").set_value(1.5))
    assert (errors(app), app.dataframe[0].value["Peak"].tolist()) == ([], [30])


def test_a_scan_from_the_command_line_is_not_computed_again(start, movie, cli):
    cli("scan", movie)
    assert session(start(movie)).scan().recalled == 60


def test_a_slow_scan_shows_its_estimate_waits_and_stops_when_a_slider_moves(
    start, movie, monkeypatch
):
    monkeypatch.setattr(jobs, "_ASK_ABOVE", 0.0)
    app = start(movie)
    session(app).set(s1=12, s2=12, time_limit=0.3)
    finish(widget(app, "selectbox", "Algorithm").set_value("branch-and-cut"))
    assert "This scan will take about" in app.info[0].value
    widget(app, "button", "Start the scan").click().run()
    widget(app, "button", "Stop").click()
    assert "Stopped at" in finish(app).info[0].value
    widget(app, "button", "Resume").click().run()
    job = session(app).jobs.started["scan"]
    assert not job.cancel.is_set()
    widget(app, "slider", "s1").set_value(11).run()
    assert job.cancel.is_set()


def test_mixed_and_damaged_frames_offer_a_way_on(start, tmp_path):
    cut(write_pictures(tmp_path, flare_movie()) / "frame 7.png", 0.5)
    write_fits(tmp_path / "odd.fits", np.ones((5, 5)))
    app = start(tmp_path)
    assert "odd.fits" in errors(app)[0]
    finish(widget(app, "selectbox", "Frames to use").set_value("32x40"))
    assert "frame 7.png: it is damaged" in errors(app)[0]
    finish(widget(app, "button", "Skip damaged frames").click())
    assert (errors(app), app.dataframe[0].value["Peak"].tolist()) == ([], [30])


def test_a_wrong_path_loses_nothing(start, movie):
    app = start(movie, "data")
    session(app).set(crop=(1, 30, 2, 30))
    before = session(app).work
    finish(widget(app, "text_input", "Or give a path").set_value("gone"))
    assert (errors(app), session(app).work) == (["gone: there is no such file or folder."], before)
    assert widget(finish(app), "text_input", "Or give a path").value == "gone"


def test_a_settings_file_is_applied_only_if_it_fits(start, movie):
    app = start(movie, "data")
    for s1, expected in ((9, 9), (33, 9)):
        content = b'{"format": 1, "scoring": {"s1": %d}}' % s1
        finish(
            widget(app, "file_uploader", "Settings file").set_value(
                ("s.json", content, "text/json")
            )
        )
        assert session(app).get("s1") == expected
    assert [slider.label for slider in app.sidebar.slider] == ["Sensitivity"]
    assert "s1 must be between 1 and 32" in errors(app)[0]


def test_flagging_methods_comparisons_and_known_intervals(start, movie):
    app = start(movie)
    for method in ("fixed", "quiet", "adaptive"):
        finish(widget(app, "selectbox", "Method").set_value(method))
        assert app.dataframe[0].value["Peak"].tolist() == [30]
    session(app).set(comparisons=("nuclear", "mean"))
    assert any("Nuclear norm: 2" in caption.value for caption in finish(app).caption)
    on_tab(app.switch_page("pages/review.py"), CHECK)
    finish(widget(app, "text_area", "Known events").set_value("25-36, 50-55"))
    assert app.dataframe[0].value["Outcome"].tolist() == ["found", "missed"]


def test_suggesting_and_pinning(start, movie):
    app = start(movie, "tune")
    finish(widget(app, "button", "Suggest settings").click())
    assert app.info[0].value.startswith("Suggested")
    finish(widget(app, "button", "Pin this run").click())
    finish(widget(app, "slider", "s1").set_value(20))
    finish(widget(app, "selectbox", "Algorithm").set_value("spectral"))
    finish(widget(app, "button", "Pin this run").click())
    assert app.dataframe[-1].value["Run"].tolist() == [
        "Run 1: row-column (32, 40, 10)",
        "Run 2: spectral (20, 40, 10)",
    ]
    finish(widget(app, "button", "Use run 1").click())
    assert widget(app, "slider", "s1").value == 32


def test_the_matrix_lab(start, movie):
    app = start(movie, "matrix_lab")
    session(app).set(
        **{"lab.source": "Worst-case example", "lab.example": "4: against greedy and local search"}
    )
    session(app).set(**{"lab.algorithms": ["greedy", "branch-and-cut", "leverage"]})
    finish(widget(finish(app), "button", "Run").click())
    table = app.dataframe[0].value
    assert table["Value"].tolist()[:2] == pytest.approx([1, 32**0.5])
    assert table["Standing"].tolist()[:2] == ["approximate", "proven optimal"]
    session(app).set(**{"lab.source": "Upload"})
    content = b",a,b\nx,1,2\n<y>,9,4\n"
    finish(
        widget(finish(app), "file_uploader", "Matrix file").set_value(
            ("m.csv", content, "text/csv")
        )
    )
    finish(widget(app, "button", "Run").click())
    assert [frame.value["Label"].tolist() for frame in app.dataframe[1:]] == [["<y>"], ["a"]]
    finish(widget(app, "toggle", "Sparse PCA").set_value(True))
    assert "symmetric" in errors(finish(widget(app, "button", "Run").click()))[0]


@pytest.mark.parametrize("address", [None, "", "0.0.0.0", "::", "192.0.2.1", "example.org"])
def test_paths_are_confined_on_any_address_but_loopback(address, monkeypatch, tmp_path):
    assert root_for("a.mp4", "127.0.0.1") is root_for("a.mp4", "::1") is None
    with pytest.raises(ValueError, match="Paths are turned off"):
        root_for("a.mp4", address)
    monkeypatch.setenv("SSVD_DATA_ROOT", str(tmp_path))
    assert root_for("a.mp4", address) == tmp_path


def test_a_server_that_is_open_to_others_fetches_only_if_allowed(start, monkeypatch, tmp_path):
    assert may_fetch_at("127.0.0.1", ["localhost"])
    assert not may_fetch_at("127.0.0.1", ["sun.example.org"])
    assert not may_fetch_at("0.0.0.0")
    with pytest.raises(ValueError, match="Paths are turned off"):
        root_for(fetched := str(fetches_folder() / "sun"), "0.0.0.0")
    monkeypatch.setattr("ssvd.ui.widgets.fetch.may_fetch", lambda: may_fetch_at("0.0.0.0"))
    np.save(tmp_path / "a.npy", sun(8))
    app = start(tmp_path / "a.npy", "data")
    assert "Go" not in [each.label for each in app.button]
    monkeypatch.setenv("SSVD_ALLOW_FETCH", "1")
    assert "Go" in [each.label for each in finish(app).button]
    assert root_for(fetched, "0.0.0.0") == fetches_folder().resolve()


def test_uploads_are_stored_by_content_and_tidied_when_unused():
    used, unused = (store_upload("../../x.png", content) for content in (b"1", b"2"))
    work = workspace.Workspace(Data(uploads=(used,)))
    assert {path.name for path in (cache_folder() / "uploads").iterdir()} == {used[0], unused[0]}
    for key, _ in (used, unused):
        os.utime(cache_folder() / "uploads" / key, (0, 0))
    work.save("a" * 24)
    workspace.tidy()
    assert [path.name for path in (cache_folder() / "uploads").iterdir()] == [used[0]]
    assert workspace.restore("a" * 24) == work
    assert workspace.restore("../workspaces/" + "a" * 24) is None


def test_the_dashboard_the_command_and_analyse_give_the_same_events(start, tmp_path, cli):
    np.save(tmp_path / "a.npy", with_flare(with_flare(sun(), 25, (60, 30)), 25, (30, 66)))
    app = start(tmp_path / "a.npy")
    shown, analysed = session(app).result(), ssvd.analyse(tmp_path / "a.npy", no_cache=True)
    assert len(shown.intervals) == 2
    assert shown.intervals == analysed.intervals
    assert intervals_text(shown) == cli("scan", tmp_path / "a.npy", "--no-cache")[1]
    finish(widget(app, "selectbox", "Curves that flag").set_value("objective"))
    assert app.dataframe[0].value["Curve"].tolist() == ["objective"]
    finish(widget(app, "selectbox", "Direction").set_value("both"))
    assert errors(finish(app.switch_page("pages/review.py"))) == []


def test_when_nothing_is_flagged_a_candidate_can_be(start, tmp_path):
    np.save(tmp_path / "a.npy", with_flare(sun(), 25, (60, 30), height=20))
    app = start(tmp_path / "a.npy")
    session(app).set(curve="change", sensitivity=0.5)
    assert any("No frame passes the threshold" in text.value for text in finish(app).markdown)
    offered = app.button(key="candidate:0").label
    finish(app.button(key="candidate:0").click())
    assert (session(app).candidate.peak, session(app).work.frame) == (29, 29)
    finish(widget(app, "button", "Flag at").click())
    (row,) = app.dataframe[0].value.to_dict("records")
    assert offered == f"{row['Start']}–{row['End']}"
    assert widget(app, "slider", "Sensitivity").max == 10


def test_an_event_that_is_too_short_is_named(start, tmp_path):
    np.save(tmp_path / "a.npy", with_flare(sun(), 25, (60, 30)))
    app = start(tmp_path / "a.npy")
    session(app).set(min_duration=40)
    assert "shortest duration of 40 frames: 25–34" in finish(app).warning[0].value
    assert not any("Nothing stands out" in info.value for info in app.info)


def test_the_data_page_offers_the_series_and_flagged_frames(start, tmp_path):
    def cards(i):
        return {"FILTER": ("thin", "thick")[i % 2], "IMG_TYPE": "DARK" if i == 2 else "LIGHT"}

    app = start(fits_folder(tmp_path, QUIET[:9], cards), "data")
    finish(widget(app, "selectbox", "Frames to use").set_value("24x32@thick"))
    assert (errors(app), len(session(app).frames())) == ([], 4)
    finish(widget(app, "selectbox", "Series").set_value("24x32@thin"))
    assert np.isnan(session(app).frames()[1]).all()
    finish(widget(app, "checkbox", "Keep flagged frames").set_value(True))
    assert np.array_equal(session(app).frames()[1], QUIET[2])


def test_the_clock_of_two_frames_makes_a_list_usable(start, movie):
    app = start(movie)
    session(app).set(catalogue=store_upload("events.txt", DAILY.encode()))
    assert "the frames have no times" in finish(app).warning[0].value
    finish(app.switch_page("pages/data.py"))
    widget(app, "text_input", "First frame's").set_value("2011-02-16 14:09:00")
    widget(app, "text_input", "Second frame's").set_value("2011-02-16 14:20:48")
    finish(widget(app, "button", "Use these times").click())
    assert session(app).get("cadence") == 12
    assert finish(app.switch_page("app.py")).dataframe[0].value["Class"].tolist() == ["M1.6"]


def test_more_clock_readings_replace_a_start_time_and_the_other_way_round(start, movie):
    app = start(movie, "data")
    widget(app, "text_input", "First frame's").set_value("2011-02-16 14:09:00")
    widget(app, "text_input", "Second frame's").set_value("2011-02-16 15:20:48")
    widget(app, "text_area", "More readings").set_value(
        "40=2011-02-16 14:17\n\n41=2011-02-16 15:17"
    )
    finish(widget(app, "button", "Use these times").click())
    assert session(app).frames().stamp(30) == "2011-02-16T14:15:00"
    finish(widget(app, "text_input", "Start time").set_value("2011-02-16 10:00"))
    finish(widget(app, "number_input", "Cadence").set_value(60))
    assert (errors(app), session(app).frames().stamp(30)) == ([], "2011-02-16T10:30:00")


def test_the_time_in_a_name_is_offered_as_the_start(start, tmp_path):
    for day in (16, 17, 18):
        write_video(tmp_path / f"sun_201102{day}_140900.mkv", flare_movie(seed=day))
    app = finish(start(tmp_path, "survey").switch_page("pages/data.py"))
    assert widget(app, "text_input", "Start time").value == "2011-02-16T14:09:00"
    finish(widget(app, "number_input", "Cadence").set_value(24))
    queue.surveyed(session(app))
    finish(app.switch_page("pages/survey.py"))
    widget(app, "number_input", "Cadence").set_value(12)
    finish(widget(app, "button", "Start each").click())
    peaks = [each.rows[0]["event_peaktime"][8:] for each in queue.surveyed(session(app))]
    assert peaks == ["16T14:21:00", "17T14:15:00", "18T14:15:00"]


def test_messages_name_controls_and_no_flags(start, tmp_path):
    cut(write_pictures(tmp_path / "damaged", flare_movie(20)) / "frame 9.png", 0.5)
    (error,) = errors(start(tmp_path / "damaged"))
    assert error.endswith("To go on with a gap, skip damaged frames.")


def test_orders_from_the_workbench(start, movie):
    app = start(movie, "review")
    ours = session(app)

    def order(what, **more):
        keys = [event.id for event in ours.result().events]
        decisions.carry_out(ours, {"do": what, "keys": keys[:1], **more})
        return [(e.start, e.review.status, e.review.note) for e in ours.result().events]

    assert order("retime", part="start", value=20) == [(20, "confirmed", "")]
    assert order("note", value="é") == [(20, "confirmed", "é")]
    with pytest.raises(ValueError, match="The end must be"):
        order("retime", part="end", value=3)
    with pytest.raises(ValueError, match="The list changed"):
        order("dismiss", keys=["gone"])
    decisions.add(ours, 2, 6)
    assert order("delete") == [(20, "confirmed", "é")]
    assert order("undo") == [(2, "confirmed", ""), (20, "confirmed", "é")]


def test_the_clock_form_starts_afresh_and_refuses_a_frame_that_is_not_there(start, movie, tmp_path):
    app = start(movie, "data")
    session(app).set(start_time="2011-02-16 14:10", cadence=7)
    np.save(tmp_path / "b.npy", QUIET)
    finish(widget(finish(app), "text_input", "Or give a path").set_value(str(tmp_path / "b.npy")))
    assert [widget(app, "number_input", n).value for n in ("Second frame", "Cadence")] == [39, None]
    widget(app, "number_input", "Second frame").set_value(59)
    assert "between 0 and 39" in errors(finish(widget(app, "button", "Use these times").click()))[0]


def test_a_fixed_threshold_says_when_it_has_gone_stale(start, movie):
    app = start(movie)
    finish(widget(app, "selectbox", "Method").set_value("fixed"))
    assert not app.sidebar.warning
    finish(widget(app, "slider", "s1").set_value(16))
    assert "other sizes" in app.sidebar.warning[0].value
    finish(widget(app, "button", "Set it anew").click())
    assert (len(app.sidebar.warning), app.dataframe[0].value["Peak"].tolist()) == (0, [30])


def test_lists_and_typed_intervals_are_all_kept_and_a_refusal_stays_until_the_next_action(
    start, movie
):
    app = on_tab(start(movie, "review"), CHECK)
    for name, text in (("a.csv", b"start_frame,end_frame\n1,5\n"), ("b.csv", b"a,b\n1,2\n")):
        finish(widget(app, "file_uploader", "Flare list").set_value([(name, text, "text/csv")]))
    assert "b.csv: no intervals found" in errors(finish(finish(app)))[0]
    finish(widget(app, "text_area", "Known events").set_value("25-36"))
    assert (errors(app), session(app).result().references.labels.spans) == ([], [(1, 5), (25, 36)])


def test_the_data_page_shows_a_list_as_it_was_read_and_takes_corrections(start, movie):
    app = start(movie, "data")
    session(app).set(start_time="2011-02-16 14:09", cadence=12)
    upload = [("l<b>.csv", UNKNOWN.encode(), "text/csv")]
    finish(widget(finish(app), "file_uploader", "Flare list").set_value(upload))
    assert "columns had to be guessed" in app.warning[0].value
    for column, meaning in (("Beginn", "start"), ("Höhepunkt", "peak"), ("Ende", "end")):
        finish(widget(app, "selectbox", column).set_value(meaning))
    assert (len(app.warning), app.dataframe[0].value["Peak UTC"][0]) == (0, "2011-02-16T14:15:00")
    assert session(app).finished().events[0].flare.end == np.datetime64("2011-02-16T14:16")
    finish(widget(app, "button", "Remove l").click())
    assert session(app).get("column") == ()


def test_the_page_shortens_the_light_curves_of_a_long_recording(start, movie, monkeypatch):
    app = start(movie, "measure")
    assert widget(app, "selectbox", "Light curves of events").value == "all"
    monkeypatch.setattr(compose, "_MANY_ROWS", 10)
    assert widget(finish(app), "selectbox", "Light curves of events").value == "window"
    finish(widget(app, "selectbox", "Light curves of events").set_value("all"))
    exported = compose.for_export(session(app), session(app).result())
    assert len(exported.light_curve()) == 60


def test_using_a_pinned_run_leaves_the_times_and_the_masks(start, movie):
    app = start(movie, "tune")
    finish(widget(app, "button", "Pin this run").click())
    facts = {"start_time": "2011-02-16 14:10", "cadence": 12, "mask": ((0, 2, 0, 2),)}
    session(app).set(s1=9, **facts)
    finish(widget(finish(app), "button", "Use run 1").click())
    assert {name: session(app).get(name) for name in ("s1", *facts)} == {"s1": 32, **facts}
    assert widget(app, "button", "Use run 1").disabled


def test_a_bad_upload_in_the_lab_leaves_the_good_matrix(start, movie):
    app = start(movie, "matrix_lab")
    session(app).set(**{"lab.source": "Upload"})
    for name, content in (("good.csv", b"1,2\n3,4\n"), ("bad.csv", b"no numbers\n")):
        finish(
            widget(finish(app), "file_uploader", "Matrix file").set_value(
                (name, content, "text/csv")
            )
        )
    assert errors(app) == ["bad.csv: it holds no rows of numbers."]
    assert any(caption.value.startswith("good.csv: 2 × 2") for caption in app.caption)


def test_the_option_that_an_error_names_is_offered_beside_it(start, movie):
    app = start(movie)
    session(app).set(channel="red")
    assert errors(finish(app)) == ["a.npy: it is grey, and has no red. Use its luminance."]
    assert errors(finish(widget(app, "selectbox", "Colour channel").set_value("luminance"))) == []


def test_stopped_work_keeps_its_results_and_can_be_resumed(start, movie, monkeypatch):
    def run(matrix, problem, name, cancel):
        calls.append(name)
        if len(calls) == 3:
            raise Cancelled
        return whole(matrix, problem, name, cancel)

    calls, whole = [], compare.run
    monkeypatch.setattr(compare, "run", run)
    app = finish(widget(start(movie, "matrix_lab"), "button", "Run").click())
    assert len(app.dataframe[0].value) == 2
    finish(widget(app, "button", "Resume").click())
    assert (len(app.dataframe[0].value), len(calls)) == (4, 5)


def test_a_bad_variable_in_the_lab_hides_no_other_and_offers_no_recording(start, movie, tmp_path):
    np.savez(tmp_path / "m.npz", data=np.full((3, 3), np.nan), good=np.eye(3))
    app = start(movie, "matrix_lab")
    session(app).open(Data())
    upload = store_upload("m.npz", (tmp_path / "m.npz").read_bytes())
    session(app).set(**{"lab.source": "Upload", "lab.upload": upload})
    assert "is nan" in errors(finish(app))[0]
    assert not [button for button in app.button if button.label.startswith("Back to")]
    assert errors(finish(widget(app, "selectbox", "Variable").set_value("good"))) == []


@pytest.mark.parametrize(
    "changes",
    [
        {"crop": (0, 12, 20, 39)},
        {"first": 40, "stride": 3},
        {"difference": "running", "bin": 3},
        {"first": 7, "last": 7},
        {"start_time": "2011-02-16 14:10", "cadence": 12.0, "axis": "Frames"},
    ],
)
def test_measuring_after_a_setting_has_changed(start, movie, changes):
    app = start(movie, "measure")
    event = session(app).finished().events[0].id
    session(app).set(event=event, panels=["close-up", "goes"], region={"<b>*x*": (20, 24, 7, 11)})
    session(app).set(**changes)
    assert [error.value for error in finish(app).error] == []
    assert session(app).jobs.started["figure"].result.startswith(b"\x89PNG")
    assert any(text.value.count(plain("<b>*x* ")) for text in app.markdown)


def test_a_folder_of_channels_offers_them(start, tmp_path):
    for wave in (171, 193):
        fits_folder(tmp_path, QUIET, lambda i, w=wave: {"WAVELNTH": w}, f"{wave}_{{}}.fits".format)
    app = start(tmp_path, "data")
    choice = widget(app, "selectbox", "Frames to use")
    finish(widget(finish(choice.select(choice.options[0])), "button", "Add ").click())
    assert [channel.title for channel in session(app).channels()[0]] == ["171 Å", "193 Å"]
    finish(widget(app, "button", "Remove").click())
    assert session(app).work.channels == ()
