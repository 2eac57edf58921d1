"""`ssvd fetch` and `ssvd.fetch`, against the stand-in."""

import errno
import itertools
import json
import os
import subprocess
import threading
import time

import numpy as np
import pytest

import ssvd
from ssvd.errors import Cancelled, InputError
from ssvd.fetcher import carry_out
from ssvd.fetching import noaa, web
from ssvd.fetching.order import MOST_FRAMES, order_of, presets
from tests.browsing import command
from tests.standin import as_json, error_page
from tests.synthetic import rows_of

HOURS = ("2011-02-15 01:10", "2011-02-15 02:40")
SHORT = ("2011-02-15 01:50", "2011-02-15 02:01")  # 12 frames at 60 s
PAST_THE_LIMIT = 'Limit of 3000 requests per 60 seconds has been exceeded by identifier: "::1"'


@pytest.fixture
def out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(web, "FIRST_PAUSE", 0.01)
    return tmp_path / "deep" / "down" / "sun"


@pytest.fixture
def short(cli, out):
    """Fetch twelve pictures; return the status and the notes."""

    def run(*more, source="AIA 193", hours=SHORT):
        status, _, notes = cli("fetch", source, *hours, "--cadence", 60, "--out", out, *more)
        return status, notes

    return run


def pictures(folder):
    return sorted(folder.rglob("*.jp2"))


def on(name, reply, times=None):
    """Give ``reply`` to calls of that name: to all of them, or to the first few."""
    counter = itertools.count()
    return lambda call, query: (
        reply if call == name and (times is None or next(counter) < times) else None
    )


def test_a_fetched_folder_scans_as_it_is(services, cli, out):
    status, printed, notes = cli("fetch", "AIA 131,171", *HOURS, "--cadence", 120)
    assert (status, printed) == (0, "AIA_131+AIA_171_20110215T011000_20110215T024000_120s\n")
    assert "46 frames in each of 2 channels, 120 s apart: about 101 MB." in notes
    assert "display values" in notes
    assert len(services.calls("getJP2Image")) == 92
    assert cli("scan", printed.strip(), "--out", out)[0] == 0
    (row,) = rows_of((out / "intervals.csv").read_text())
    assert (row["fl_goescls"], row["event_peaktime"][:15]) == ("X2.2", "2011-02-15T01:5")
    assert (float(row["hgs_x"]), float(row["hgs_y"])) == pytest.approx((12, -24), abs=2)
    peaks = rows_of((out / "peaks.csv").read_text())
    assert [float(each["delay_seconds"]) for each in peaks] == pytest.approx([0, 360], abs=15)
    assert cli("scan", printed.strip(), "--out", printed.strip())[0] == 1


def test_the_library_fetches_and_asks_again_only_for_what_is_lacking(services, out):
    services.interfere = on("her", error_page("down", 500))
    with pytest.warns(UserWarning, match="HEK's flare list could not be fetched"):
        folder = ssvd.fetch("sdo aia 193", *HOURS, cadence=180, out=out)
    table = ssvd.analyse(folder).table()
    assert (table.fl_goescls.tolist(), table.goes_scale.tolist()) == (["X3.1"], ["science"])
    services.interfere, services.asked = on("", None), []
    assert ssvd.fetch("sdo aia 193", *HOURS, cadence=180, out=out) == folder
    assert {call for call, _ in services.asked} == {"getDataSources", "getClosestImage", "her"}
    assert ssvd.analyse(folder).table().fl_goescls.tolist() == ["X2.2"]


def test_the_last_hours_come_from_swpc(services, out):
    order = presets(services.last)["The last six hours"]
    services.peak = order.start + np.timedelta64(3, "h")
    services.interfere = on("her", as_json({"result": [], "overmax": False}))
    with web.Web() as connections:
        found = noaa.fetch_noaa(connections, order.start, order.end)
    assert [name[16:] for name, _ in found.lists + found.flux] == [
        "xray-flares-7-day.json",
        "xrays-1-day.json",
    ]


@pytest.mark.parametrize(
    ("day", "name"),
    [
        ("1995-06-03", "goes7-1995-06-03.fits"),
        ("2001-04-02", "goes8-2001-04-02.nc"),
        ("2017-09-06", "goes16-2017-09-06.nc"),
    ],
)
def test_the_flux_comes_from_a_satellite_of_its_time(services, day, name):
    services.peak = np.datetime64(f"{day}T12:00:00")
    with web.Web() as connections:
        found = noaa.fetch_noaa(connections, services.peak - 600, services.peak + 600)
    assert ([each for each, _ in found.flux], found.notes) == ([name], [])
    (asked,) = services.calls("her")
    assert (asked["event_starttime"][:13], asked["event_endtime"][:13]) == (
        f"{day}T00",
        f"{day}T23",
    )
    assert len(json.loads(found.lists[0][1])["result"]) == 1


@pytest.mark.parametrize("reply", [error_page("down", 500), (200, {}, b"junk")])
def test_the_pictures_outlast_noaa(services, short, out, reply):
    services.interfere = lambda call, query: None if call.startswith("get") else reply
    status, notes = short()
    assert (status, len(ssvd.load(out))) == (0, 12)
    assert "flare list could not be fetched" in notes
    assert "X-ray flux could not be fetched" in notes


def test_a_service_that_hangs_is_given_up(services, short, monkeypatch):
    monkeypatch.setattr(noaa, "PATIENCE", 0.2)
    monkeypatch.setattr(web, "TIMEOUTS", (1, 0.2))
    released = threading.Event()

    def hang(call, query):
        released.wait(60)
        return error_page("late", 404)

    with web.Web() as connections:
        services.interfere = hang
        found = noaa.fetch_noaa(connections, services.peak, services.peak + 60, flux=False)
    status, notes = short()
    released.set()
    assert found.notes == ["HEK's flare list could not be fetched: it does not answer."]
    assert (status, "does not answer" in notes) == (1, True)


def test_each_picture_is_fetched_once_and_gaps_are_reported(services, short, out):
    services.step = 120
    services.gap = (np.datetime64("2011-02-15T01:20"), np.datetime64("2011-02-15T01:50"))
    status, notes = short("--frames-only", hours=HOURS)
    dates = [query["date"] for query in services.calls("getJP2Image")]
    assert status == 0
    assert len(dates) == len(set(dates)) == len(pictures(out)) == 32
    assert "fewer pictures than the 91 that were asked for" in notes
    assert "gaps from 2011-02-15 01:19:37 to 2011-02-15 01:49:37." in notes
    assert not services.calls("her")


def test_with_no_network_nothing_is_written(short, out):
    status, notes = short()
    assert (status, out.exists()) == (1, False)
    assert "127.0.0.1 cannot be reached" in notes


@pytest.mark.parametrize(
    ("source", "hours", "message"),
    [
        ("AIA 193", ("2003-10-28", "2003-10-28 01:00"), "Its first is from 2010-06-02 00:05:35"),
        ("AIA 193", ("2099-01-01", "2099-01-01 01:00"), "Its last is from"),
        ("AIA 139", SHORT, "no source 'AIA 139'. It has AIA 1"),
        ("AIA 193,170", SHORT, "no source 'AIA 170'"),
        ("../..", SHORT, "Choose a source"),
        ("AIA 193", ("2011-02-15", "2011-02-17"), f"at most {MOST_FRAMES:,}"),
        ("AIA 193", SHORT[::-1], "is before the start"),
        ("AIA 193", ("yesterday", SHORT[1]), "The start must be UTC"),
    ],
)
def test_an_impossible_request_is_refused_before_any_download(
    services, short, out, source, hours, message
):
    status, notes = short(source=source, hours=hours)
    assert (status, out.exists(), services.calls("getJP2Image")) == (1, False, [])
    assert message in notes


@pytest.mark.parametrize(
    ("call", "reply", "message"),
    [
        ("getJP2Image", error_page("No images <i>"), "other than a picture (No images)"),
        ("getJP2Image", as_json({"error": "No file", "errno": 9}, 404), "error 404 (No file)"),
        ("getJP2Image", (200, {"Content-Length": 999}, b"half"), "was cut off"),
        ("getClosestImage", as_json({"error": "No images", "errno": 10}), "(No images)"),
        ("getClosestImage", as_json({"date": "../../x"}), "gives no time"),
        ("getDataSources", (200, {}, b"<title>Log in to the Wi-Fi</title>"), "(Log in to the"),
        ("getDataSources", as_json([]), "lists no sources"),
        ("getDataSources", (429, {"Retry-After": 3600}, b""), "is busy"),
    ],
)
def test_a_reply_that_is_no_picture_is_named_and_not_kept(
    services, short, out, call, reply, message
):
    services.interfere = on(call, reply)
    status, notes = short()
    assert (status, pictures(out)) == (1, [])
    assert message in notes


def test_one_bad_picture_is_left_out_and_fetched_next_time(services, short, out):
    half = services.picture(11, services.peak)[:-50]
    services.interfere = lambda call, query: (
        (200, {}, half) if call == "getJP2Image" and "01:55" in query["date"] else None
    )
    status, notes = short("--frames-only")
    assert (status, len(pictures(out))) == (0, 11)
    assert "picture is cut off" in notes
    services.interfere = on("", None)
    assert "12 pictures, of which 11 were there already" in short("--frames-only")[1]


@pytest.mark.parametrize("reply", [(429, {}, b""), (200, {}, b""), error_page(PAST_THE_LIMIT)])
def test_a_request_to_slow_down_loses_nothing(services, short, out, reply):
    services.interfere = on("getJP2Image", reply, times=4)
    assert (short("--frames-only")[0], len(pictures(out))) == (0, 12)
    assert services.most_at_once <= web.CONNECTIONS


def test_the_pause_that_a_server_names_is_kept(services):
    services.interfere = on("getDataSources", (429, {"Retry-After": 1}, b""), times=1)
    begun = time.monotonic()
    with web.Web() as connections:
        assert "SDO" in connections.json(f"{services.url}/v2/getDataSources/")
    assert time.monotonic() - begun >= 1


def test_a_full_disk_leaves_only_whole_files(services, short, out, monkeypatch):
    counter = itertools.count()

    def fsync(descriptor):
        if next(counter) > 5:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fsync)
    status, notes = short()
    assert (status, len(ssvd.load(out)), len(list(out.iterdir()))) == (1, 5, 6)
    assert "space left" in notes


def test_nothing_in_a_reply_names_a_file(services, short, out, tmp_path):
    assert short()[0] == 0
    names = {str(path.relative_to(out)) for path in tmp_path.rglob("*") if path.is_file()}
    assert {name[:17] for name in names} == {"AIA_193_20110215T", "settings.json"}


def test_a_killed_fetch_goes_on_with_what_is_missing(services, short, out):
    counter, all_waiting, killed = itertools.count(1), threading.Event(), threading.Event()

    def stall_after_five(call, query):
        if call == "getJP2Image" and (n := next(counter)) > 5:
            if n == 5 + web.CONNECTIONS:
                all_waiting.set()
            killed.wait(60)

    services.interfere = stall_after_five
    run = [*command(), "fetch", "AIA 193", *SHORT, "--cadence", "60", "--out", str(out)]
    with subprocess.Popen(run, stderr=subprocess.DEVNULL) as process:
        assert all_waiting.wait(60)
        process.kill()
    killed.set()
    assert len(pictures(out)) == 5
    services.asked = []
    assert short("--frames-only")[0] == 0
    assert (len(services.calls("getJP2Image")), len(ssvd.load(out))) == (7, 12)


def test_a_fetch_can_be_stopped(services, out):
    cancel = threading.Event()
    services.interfere = lambda call, query: cancel.set() if call == "getJP2Image" else None
    with web.Web(cancel) as connections, pytest.raises(Cancelled):
        carry_out(order_of("AIA 193", *HOURS), out, connections)
    assert len(services.calls("getJP2Image")) <= web.CONNECTIONS


def test_a_folder_of_something_else_is_left_alone(services, short, out):
    assert short("--frames-only")[0] == 0
    assert "a fetch of other sources" in short(source="AIA 171")[1]
    document = json.loads((out / "settings.json").read_text())
    document["fetched"]["channels"] = ["../.."]
    (out / "settings.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="must be folders beside it"):
        ssvd.analyse(out)
    (out / "settings.json").write_text("{}")
    assert "of its own" in short()[1]
    assert (out / "settings.json").read_text() == "{}"


@pytest.mark.parametrize("hours", [0, 0.2, 1.5, 30, 2000])
def test_with_no_cadence_there_are_at_most_100_frames(hours):
    start = np.datetime64("2011-02-15T00:00:00")
    order = order_of("AIA 193", start, start + int(3600 * hours))
    assert min(50, 300 * hours) <= order.count <= 100
