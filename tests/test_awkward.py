"""The awkward files' lists, flux and frames give what their README says. The catalogues load."""

import numpy as np
import pytest

import ssvd
from ssvd.solar.labels import read_list
from tests.synthetic import rows_of

CLASS, WHOLE = ("M1.6", "", ""), ("M1.6", "11158", "place")
LISTS = {
    "donki_flr/FLR.json": WHOLE,
    "solarsoft_gev/gev.csv": WHOLE,
    "lmsal_latest_events/latest.csv": WHOLE,
    "lmsal_latest_events/events.json": ("M1.6", "", "place"),
    "rhessi_list/hessi_flare_list.txt": ("", "11158", "place"),
    "swpc_edited_events/edited_events.json": WHOLE,
    "date_and_clocks/flares.csv": ("M1.6", "11158", "alone"),
    "own_serial_dates/own.csv": ("", "", "alone"),
    "no_end_column/hek.csv": ("M1.6", "", "alone"),
    "one_bad_row/hek.csv": WHOLE,
    "ngdc_letters/goes-xrs-report_2011.txt": WHOLE,
    "swpc_two_satellites/20110216events.txt": ("M1.6", "11158", "alone"),
    "ncei_report/sci_xrsf-l2-flrpt_geo_y2011_v1-0-1.csv": ("M2.3", "11158", "place"),
    "ncei_report_no_end/sci_xrsf-l2-flrpt_geo_y2011_v1-0-1.csv": ("M2.3", "11158", "place"),
}


@pytest.fixture
def scan(cli, data, monkeypatch, lasting_home):
    monkeypatch.chdir(data / "awkward")

    def run(*arguments):
        status, out, err = cli("scan", *arguments)
        assert (status, out[:12]) == (0, "start_frame,"), err
        return rows_of(out), err

    return run


@pytest.mark.parametrize("name", LISTS)
def test_lists(scan, name):
    (row,), err = scan("scene/cube.fits", "--labels", name)
    assert "Found 1 of 1, missed 0, false alarms 0" in err
    assert (row["fl_goescls"], row["ar_noaanum"], row["matched_by"].split()[-1]) == LISTS[name]
    scale = "science" if "ncei" in name else "operational"
    assert row["goes_scale"] == scale * bool(row["fl_goescls"])
    assert ("cannot be read are left out: 1" in err) == ("one_bad_row" in name)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (
            "scene/cube.fits --start-time 2025-02-16T14:10:08 --cadence 12 "
            "--labels swpc_flares_scale/xray-flares-7-day.json",
            {"fl_goescls": "M1.6", "goes_scale": "science"},
        ),
        ("night_gap/two_days.h5 --labels night_gap/hek.csv", {"fl_goescls": "M1.6"}),
        ("light_time/cube.fits --labels light_time/hek.csv", {"fl_goescls": "M1.6"}),
        ("light_time/cube.fits --goes light_time/goes.nc", {"fl_goescls": "M1.6"}),
        (
            "two_days/cube.fits --labels two_days/20110216events.txt "
            "--labels two_days/20110217events.txt",
            {"fl_goescls": "M1.6"},
        ),
        (
            "two_days/cube.fits --goes two_days/goes_20110216.nc --goes two_days/goes_20110217.nc",
            {"fl_goescls": "M1.6"},
        ),
        (
            "scene/cube.fits --goes goes_csv/g15_xrs_1m_20110201_20110228.csv",
            {"fl_goescls": "M1.6", "goes_scale": "operational"},
        ),
        (
            "scene/cube.fits --goes goes_csv/timeseries.csv",
            {"fl_goescls": "M1.6", "goes_scale": ""},
        ),
        ("scene/cube.fits --goes goes_rounding/goes.nc", {"fl_goescls": "C9.9"}),
        (
            "scene/cube.fits --goes goes_eclipse/xrays-1-day.json --cadence 120 "
            "--start-time 2011-02-16T13:20",
            {"fl_goescls": ""},
        ),
        ("far_side/cube.fits --goes far_side/goes.nc", {"fl_goescls": ""}),
        ("sharp_cea", {"location": "S20W32"}),
        ("netcdf_default_fill", {"peak_frame": "24"}),
        ("time_first_names", {"peak_frame": "24"}),
        ("one_pixel_off", {"peak_frame": "24"}),
        ("day_folders", {"peak_frame": "24"}),
        ("ome_split", {"peak_frame": "24"}),
        ("winjupos_names", {"event_peaktime": "2011-02-16T14:14:54"}),
        *(
            (name, {"event_peaktime": "2011-02-16T14:14:56"})
            for name in (
                "tai_names",
                "ser_local_time",
                "own_time_in_extensions",
                "dateref_placeholder",
                "cf_time_zone",
                "ome_deltat",
            )
        ),
    ],
)
def test_times_and_classes(scan, arguments, expected):
    (row,), err = scan(*arguments.split())
    assert {key: row[key] for key in expected} == expected
    assert ("Found 1 of 1, missed 0, false alarms 0" in err) == ("--labels" in arguments)


@pytest.mark.parametrize(
    ("name", "at", "pixel"),
    [
        ("iris_pointing", (485, -238), 0.7),
        ("gong_halpha", (485, -238), 1.1),
        ("kanzelhoehe_angle", (485, -238), 4.8),
        ("cd_matrix", (485, -238), 2),
        ("info_in_csv", (485, -238), 4.8),
        ("sharp_cea", (485, -238), 4.8),
        ("jp2_stale_roll", (3000, -1500), 12),
    ],
)
def test_places(scan, name, at, pixel):
    (row,), _ = scan(name)
    assert (float(row["hpc_x"]), float(row["hpc_y"])) == pytest.approx(at, abs=1.05 * pixel)


def test_a_mirrored_video_a_split_series_and_a_cadence_in_quotes(scan, data):
    (row,), _ = scan("mirrored_video")
    assert (int(row["row"]), int(row["col"])) == pytest.approx((6, 9), abs=1)
    assert "run_MMStack_1.ome.tif" in " ".join(ssvd.load("ome_split/run_MMStack.ome.tif").notes)
    assert "more frames" not in " ".join(ssvd.load("ome_split").notes)
    times = ssvd.load(data / "solar" / "iris_quiet.fits").times
    assert np.ptp(times) / np.timedelta64(1, "h") == pytest.approx(4.75, abs=0.1)


@pytest.mark.parametrize(
    ("name", "flares", "regions"),
    [
        ("20170910events.txt", 5, 5),
        ("gev_2017-09-06_2017-09-07.csv", 7, 6),
        ("ncei_flare_report_excerpt.csv", 4, 0),
        *((f"goes-xrs-report_{year}.txt", None, None) for year in (1998, 2004, 2005, 2011, 2012)),
    ],
)
def test_catalogues_load_whole_and_no_region_is_invented(data, name, flares, regions):
    content = (data / "catalogues" / name).read_bytes()
    if flares is None:
        lines = [line for line in content.splitlines() if line.strip()]
        flares, regions = len(lines), sum(bool(line[80:85].strip(b" 0")) for line in lines)
    listed = read_list(name, content)
    assert (listed.notes, len(listed.flares)) == ([], flares)
    assert sum(flare.region is not None for flare in listed.flares) == regions
    assert all(flare.goes_class for flare in listed.flares)
