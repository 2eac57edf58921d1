"""The dashboard in Chromium."""

import http.client
import io
import json
import zipfile
from hashlib import sha256

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

import ssvd
from ssvd.results.evaluation import iou
from ssvd.ui.widgets.feed import MORE_VIEWS
from tests.awkward import DAILY, FLARE, POINTING, fits_folder, flux_json
from tests.browsing import (
    button,
    choose,
    download,
    drag,
    enter,
    go_to,
    loaded,
    plot_point,
    settle,
)
from tests.synthetic import flare_movie, many_flares, rows_of, spans_of, sun, write_fits

TIMELINE = ".st-key-timeline"
# Resolves with every frame that the player shows until it has gone back twice.
TWO_LOOPS = """(player) => new Promise((resolve, reject) => {
    const shown = [];
    new MutationObserver((changes) => {
        shown.push(...changes.map((change) => Number(change.oldValue)));
        if (shown.filter((frame, n) => frame < shown[n - 1]).length > 1) resolve(shown);
    }).observe(player, { attributeFilter: ["data-position"], attributeOldValue: true });
    setTimeout(() => reject(new Error(`It does not loop: ${shown}`)), 90000);
})"""
NOTE = "=1+1 <script>window.ran=1</script>"


@pytest.fixture
def small(tmp_path, request):
    """A movie with the test's name in a faint row, so that no other test's reviews apply to it."""
    frames = flare_movie()
    frames[:, -1, -32:] = 39 + np.frombuffer(sha256(request.node.name.encode()).digest(), "u1") % 3
    np.save(tmp_path / "small.npy", frames)
    return tmp_path / "small.npy"


def at(page, position):
    expect(page.locator(".player")).to_have_attribute("data-position", str(position))


def plot(page, expression):
    return page.locator(f"{TIMELINE} .js-plotly-plot").evaluate(f"plot => {expression}")


def spanning(page, ends):
    """Wait for the curve's range. A new chart gets the zoom just after it appears."""
    page.wait_for_function(
        """([chart, ends]) =>
            String(document.querySelector(chart)?._fullLayout?.xaxis.range) === String(ends)""",
        arg=[f"{TIMELINE} .js-plotly-plot", ends],
    )


def picture(page, panel="first"):
    return np.asarray(
        Image.open(io.BytesIO(page.locator(f"canvas.{panel}").screenshot())).convert("L")
    )


def saved(page):
    expect(page.locator(".workbench")).to_have_attribute("data-saving", "false")


def upload(page, files):
    loaded(page)
    expect(page.locator("input[type=file]")).to_have_count(0)  # or the click would close it
    button(page, "Open data").click()
    page.locator("input[type=file]").set_input_files(files)


def test_the_whole_way_on_the_m16_movie(browser, server, m16, cli, tmp_path):
    page = server.open(browser, "data")
    page.get_by_role("region", name="Upload a video").locator("input").set_input_files(m16)
    expect(page.get_by_test_id("stSidebar")).to_contain_text(m16.name)
    settle(page)
    enter(page, "Start time (UTC)", "2011-02-16 14:10:08")
    enter(page, "Cadence (s)", 12)
    expect(page.get_by_text("Scored: 160 frames of 700 × 400, binned by 2")).to_be_visible()
    go_to(page, "Explore")
    loaded(page)
    assert plot(page, "plot._fullLayout.xaxis.type") == "date"
    button(page, "Display").click()
    page.get_by_text("Frames", exact=True).click()
    page.keyboard.press("Escape")
    page.wait_for_function(
        "document.querySelector('.js-plotly-plot')?._fullLayout?.xaxis.type == 'linear'"
    )
    ((start, peak, end),) = spans = spans_of(download(page, "Download CSV"))
    assert spans == spans_of(cli("scan", m16, "--no-cache")[1])
    assert iou((start, end), (45, 94)) >= 0.8
    assert plot(page, "plot.layout.shapes.map(s => [s.x0, s.x1])") == [[start, end]]
    drawn = plot(page, "plot._fullData.filter(t => t.visible === true).map(t => t.name)")
    assert drawn == ["Change", "Objective", "Threshold", "Flagged", "Passed over"]
    assert "the afterglow of event 1" in plot(page, "plot.layout.annotations.map(a => a.text)")
    assert page.locator(TIMELINE).bounding_box()["height"] >= 900 / 3
    at(page, peak)
    expect(page.locator(".player")).to_have_attribute("data-boxes", "1")
    page.locator(".st-key-navigation").scroll_into_view_if_needed()
    for part in ("canvas.first", TIMELINE):
        box = page.locator(part).bounding_box()
        assert 0 < box["y"] < box["y"] + box["height"] <= 900

    resting = "root => root.player.refresh === null"  # it asks for no more animation frames
    page.wait_for_function(resting, arg=page.locator(".player").element_handle())
    step = """async (root) => {
        root.player.seek(7);
        await new Promise(requestAnimationFrame);
        return root.dataset.position;
    }"""
    assert page.locator(".player").evaluate(step) == "7"

    scrub, before = page.locator(".scrub").bounding_box(), picture(page)
    y = scrub["y"] + scrub["height"] / 2
    drag(page, (scrub["x"] + scrub["width"] / 2, y), (scrub["x"] + scrub["width"] + 20, y))
    at(page, 159)
    assert not np.array_equal(picture(page), before)
    page.mouse.click(*plot_point(page, TIMELINE, 30))
    at(page, 30)
    cursor = page.locator(".ssvd-cursor").bounding_box()
    assert cursor["x"] + 1 == pytest.approx(plot_point(page, TIMELINE, 30)[0], abs=2)

    level = rows_of(download(page, "Download CSV"))[0]["level"]
    page.get_by_role("slider", name="k: rank").press("ArrowLeft")
    settle(page)
    loaded(page)
    assert float(rows_of(download(page, "Download CSV"))[0]["level"]) < float(level)
    choose(page, "Algorithm", "3 · Spectral")
    loaded(page)

    go_to(page, "Review and export")
    enter(page, "Start", 45)
    enter(page, "End", 94)
    enter(page, "Note", NOTE)
    saved(page)
    server.kill()
    server.start()
    page.reload()
    expect(page.get_by_label("Note", exact=True).first).to_have_value(NOTE)
    expect(page.get_by_label("Start", exact=True).first).to_have_value("45")
    assert page.evaluate("window.ran") is None

    page.get_by_role("tab", name="Export").click()
    row = rows_of(download(page, "Events (CSV)"))[0]
    assert (row["start_frame"], row["end_frame"], row["note"]) == ("45", "94", "'" + NOTE)
    assert row["event_starttime"] == "2011-02-16T14:19:08"
    document = json.loads(download(page, "Events (JSON)"))
    assert document["intervals"][0]["note"] == NOTE
    assert document["settings"]["scoring"]["algorithm"] == "spectral"
    values = ssvd.scan(ssvd.load(m16), 100, 100, 9, algorithm=3, bin=2).values
    assert [
        float(r["objective"]) for r in rows_of(download(page, "Series (CSV)"))
    ] == pytest.approx(values)
    with np.load(io.BytesIO(download(page, "Selections (.npz)"))) as selections:
        assert selections["rows"].shape == (160, 100)
    assert Image.open(io.BytesIO(download(page, "Frame (PNG)"))).size == (400, 724)
    for name, file in (
        ("Settings (JSON)", "s.json"),
        ("Report (HTML)", "r.html"),
    ):
        (tmp_path / file).write_bytes(download(page, name))
    with zipfile.ZipFile(io.BytesIO(download(page, "Everything (ZIP)"))) as everything:
        assert rows_of(everything.read("intervals.csv"))[0] == row
        assert {"figure.pdf", "peaks.csv", "slits.csv", "report.html"} < set(everything.namelist())
    page.get_by_text("Compose the figure or a movie").click()
    (tmp_path / "e.mp4").write_bytes(download(page, "Movie (MP4)"))
    assert len(ssvd.load(tmp_path / "e.mp4")) == 60
    assert rows_of(cli("scan", m16, "--settings", tmp_path / "s.json")[1])[0] == row

    report = browser.new_page(offline=True)
    report.goto((tmp_path / "r.html").as_uri())
    expect(report.locator("td.note").first).to_have_text(NOTE)
    assert report.locator("img").first.evaluate("image => image.naturalWidth") == 400
    report.close()


def test_the_player(browser, server, small):
    page = server.open(browser, data=small)
    loaded(page)
    at(page, 30)
    drag(page, plot_point(page, TIMELINE, 10), plot_point(page, TIMELINE, 45))
    zoomed = plot(page, "plot._fullLayout.xaxis.range")
    assert zoomed == pytest.approx([10, 45], abs=1)
    for key, position in (
        ("ArrowRight", 31),
        ("Shift+ArrowLeft", 21),
        ("n", 30),
        ("Shift+ArrowRight", 40),
        ("p", 30),
    ):
        page.keyboard.press(key)
        at(page, position)
    page.get_by_role("button", name="Play", exact=True).click()
    expect(page.locator(".player")).not_to_have_attribute("data-position", "30")
    button(page, "Pause").click()
    page.get_by_role("slider", name="s1: rows").press("ArrowLeft")
    settle(page)
    loaded(page)
    spanning(page, zoomed)
    go_to(page, "Data")  # coming back makes a new player, as Streamlit may at any rerun
    expect(page.locator(".player")).to_have_count(0)
    go_to(page, "Explore")
    loaded(page)
    spanning(page, zoomed)
    page.mouse.dblclick(*plot_point(page, TIMELINE, 20), delay=40)
    spanning(page, [0, 59])
    knob = page.locator(".ssvd-cursor").bounding_box()
    drag(page, (knob["x"], knob["y"] + knob["height"]), plot_point(page, TIMELINE, 24))
    at(page, 24)
    views = []
    for view in ("Change", "Sub-image", "Rank-k", "Residual", "Heat map"):
        if view in MORE_VIEWS:
            page.get_by_test_id("stMain").get_by_role("button", name="More").click()
            button(page, view).click()
            page.keyboard.press("Escape")
        else:
            page.get_by_text(view, exact=True).first.click()
        settle(page)
        loaded(page)
        views.append(picture(page, "second").tobytes())
    assert len(set(views)) == 5
    page.reload()
    at(page, 24)


def test_fits_is_north_up_with_a_utc_axis_and_names_stay_text(browser, server, small, tmp_path):
    frames = np.full((20, 20, 20), 100.0)
    frames[:, :5] = 200
    files = [
        write_fits(tmp_path / f"{i}.fits", f, DATE_OBS=f"2012-01-01T00:{i * i // 9 + i:02}:00")
        for i, f in enumerate(frames)
    ]
    page = server.open(browser, data=small)
    upload(page, files[::-1])
    expect(page.get_by_test_id("stSidebar")).to_contain_text("20 uploaded files")
    settle(page)
    page.keyboard.press("Escape")
    loaded(page)
    drawn = picture(page)
    assert drawn[-20, drawn.shape[1] // 2] > 120 > 50 > drawn[20, drawn.shape[1] // 2]
    page.mouse.click(
        *plot_point(page, TIMELINE, np.datetime64("2012-01-01T00:40", "ms").astype(float))
    )
    expect(page.locator(".player .time")).to_have_text("2012-01-01 00:40:00 UTC")
    reported = "root => !root.player.moved && !root.player.asked.open"  # the cursor's new place
    page.wait_for_function(reported, arg=page.locator(".player").element_handle())
    name = "<b>*a* [b](c) :red[d] $e$ _f_ --g.mp4"
    upload(page, {"name": name, "mimeType": "video/mp4", "buffer": b"text"})
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text(
        f"{name}: its content is text"
    )


def test_selecting_on_charts(browser, server, small):
    page = server.open(browser, "review", small)
    expect(button(page, "Undo")).to_be_disabled()
    settle(page)
    drag(
        page,
        plot_point(page, "[class*=st-key-overview]", 44),
        plot_point(page, "[class*=st-key-overview]", 52),
    )
    expect(page.get_by_label("Start", exact=True)).to_have_value("44")
    expect(button(page, "Undo: add an event")).to_be_enabled()
    settle(page)  # the chart is replaced, to clear the box
    page.mouse.click(*plot_point(page, "[class*=st-key-overview]", 30))
    expect(page.locator(".workbench .title")).to_have_text("Event 1")
    other = server.open(browser, "review", small)
    button(other, "Dismiss").first.click()
    saved(other)
    enter(page, "Note", "from the first tab")
    expect(page.locator(".workbench .badge")).to_have_text("dismissed")
    for action in ("note", "add an event"):
        button(page, f"Undo: {action}").click()
    expect(page.locator(".workbench tbody tr")).to_have_count(1)

    go_to(page, "Tune")
    expect(page.get_by_text("Click a cell or a point")).to_be_visible()
    settle(page)
    page.mouse.click(*plot_point(page, "[class*=st-key-grid]", 3, 2), delay=150)
    expect(page.get_by_role("slider", name="s1: rows")).to_have_value("6")
    expect(page.get_by_role("slider", name="s2: columns")).to_have_value("13")

    go_to(page, "Data")
    expect(page.get_by_text("before preparation")).to_be_visible()
    settle(page)
    drag(
        page,
        plot_point(page, "[class*=st-key-crop-None]", 4.5, 10.5),
        plot_point(page, "[class*=st-key-crop-None]", 22.5, 28.5),
    )
    expect(page.get_by_text("cropped to 20 × 20")).to_be_visible()


def test_two_browsers_are_apart_and_a_scan_does_not_freeze_the_other(browser, server, small):
    np.save(slow := small.with_name("slow.npy"), sun(200, 110))
    first = server.open(browser, data=small)
    loaded(first)
    second = server.open(browser, first.url.removeprefix(server.url), apart=True)
    button(second, "Open data").click()
    enter(second, "Or give a path", slow)
    second.keyboard.press("Escape")
    choose(second, "Algorithm", "Branch-and-cut")
    button(second, "Start the scan").click()
    expect(button(second, "Stop")).to_be_visible()
    first.get_by_role("slider", name="s1: rows").press("ArrowLeft")
    settle(first)
    loaded(first)
    button(second, "Stop").click()
    expect(button(second, "Resume")).to_be_visible()
    first.reload()
    expect(first.get_by_test_id("stSidebar")).to_contain_text("small.npy")
    expect(first.get_by_role("slider", name="s1: rows")).to_have_value("31")
    expect(second.get_by_role("slider", name="s1: rows")).to_have_value("100")


def test_a_foreign_host_name_gets_no_session(server):
    def status(host):
        connection = http.client.HTTPConnection("127.0.0.1", server.port)
        headers = {
            "Host": host,
            "Origin": f"http://{host}",
            "Connection": "Upgrade",
            "Upgrade": "websocket",
        }
        headers |= {"Sec-WebSocket-Version": "13", "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA=="}
        connection.request("GET", "/_stcore/stream", headers=headers)
        with connection.getresponse() as response:
            connection.close()
            return response.status

    assert (status(f"localhost:{server.port}"), status("rebound.example")) == (101, 403)


def test_a_list_and_a_curve_give_the_class_in_the_table_and_the_csv(browser, server, tmp_path):
    folder = fits_folder(tmp_path / "a", FLARE, lambda i: POINTING | {"CROTA2": 180})
    files = {"events.txt": DAILY.replace("S20W32", "S19W19"), "xrays.json": flux_json()}
    page = server.open(browser, data=folder)
    loaded(page)
    button(page, "NOAA").click()
    for index, (name, text) in enumerate(files.items()):
        content = {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
        page.locator("input[type=file]").nth(index).set_input_files(content)
        expect(page.locator("[class*=st-key-remove-]").nth(index)).to_contain_text(name)
    page.reload()
    loaded(page)
    expect(page.get_by_test_id("stDataFrame").locator("td", has_text="M1.6")).to_be_attached()
    (row,) = rows_of(download(page, "Download CSV"))
    assert (row["fl_goescls"], row["ar_noaanum"], row["location"]) == (
        "M1.6",
        "11158",
        "S18W18",
    )
    assert plot(page, "plot.data.slice(-2).map(t => t.name)") == [
        "GOES 1–8 Å, science scale",
        "Listed, found",
    ]
    # The frames are upside down, so their row 6 and column 22 are up and to the left.
    canvas = page.locator("canvas.first")
    canvas.scroll_into_view_if_needed()
    box = canvas.bounding_box()
    step = box["height"] / 24
    canvas.hover(position={"x": box["width"] / 2 - 6.5 * step, "y": 6.5 * step})
    expect(page.locator(".player .pixel")).to_contain_text("X 287″, Y -189″. Row 6, column 22")


def test_reviewing_by_keyboard_alone(browser, server, tmp_path):
    np.save(tmp_path / "a.npy", many_flares(5, 360))
    page = server.open(browser, "review", tmp_path / "a.npy")
    bench, lines = page.locator(".workbench"), page.locator(".workbench tbody tr")
    expect(bench.locator(".left")).to_have_text("5 of 5 left")
    expect(page.locator("canvas.close")).to_be_visible()
    start, end = (
        int(page.get_by_label(part, exact=True).input_value()) for part in ("Start", "End")
    )
    shown = page.locator(".player").evaluate(TWO_LOOPS)
    assert set(shown) >= set(range(start, end + 1))
    page.keyboard.type("cdt")  # with no wait between them: none may be lost
    page.keyboard.type("a rerun, cured? \n")
    page.keyboard.type("cdcu")
    expect(bench.locator(".left")).to_have_text("1 of 5 left")
    expect(bench).to_have_attribute("data-current", "5")
    page.keyboard.type("dppnc")
    saved(page)
    expect(bench.locator(".left")).to_have_text("All 5 reviewed")
    page.reload()
    expect(bench.locator(".left")).to_have_text("All 5 reviewed")
    page.get_by_role("tab", name="Export").click()
    page.keyboard.type("d")  # the workbench is out of sight, so this decides nothing
    rows = rows_of(download(page, "Events (CSV)"))
    decided = ["confirmed", "dismissed", "confirmed", "confirmed", "dismissed"]
    assert [row["status"] for row in rows] == decided
    assert [row["note"] for row in rows] == ["", "", "a rerun, cured? ", "", ""]

    page.get_by_role("tab", name="Review", exact=True).click()
    page.get_by_label("Show status").select_option("confirmed")
    button(page, "Strength").click()
    by_strength = sorted(range(5), key=lambda n: -float(rows[n]["strength"]))
    expect(lines.locator("td:nth-child(2)")).to_have_text(
        [str(n + 1) for n in by_strength if decided[n] == "confirmed"]
    )
    page.keyboard.type("ad")
    expect(button(page, "Undo: dismiss 3 events")).to_be_visible()
    expect(lines).to_have_count(0)
    page.keyboard.type("u")
    expect(lines).to_have_count(3)
    page.get_by_label("Show class").select_option("M and up")
    expect(lines).to_have_count(0)


def test_losing_a_fragments_block_would_move_nothing_else(browser, server, small):
    """If it did, the next poll would write into a neighbour, and the page would go blank."""
    page, roots, paths = server.open(browser, "_stcore/health", small), {}, set()

    def received(data):
        message = ForwardMsg.FromString(data)
        paths.add(path := tuple(message.metadata.delta_path))
        if message.delta.fragment_id:
            roots.setdefault(message.delta.fragment_id, path)

    page.on("websocket", lambda socket: socket.on("framereceived", received))
    page.goto(page.url.replace("_stcore/health", ""))
    loaded(page)
    assert roots
    assert [root for root in roots.values() if (*root[:-1], root[-1] + 1) in paths] == []
