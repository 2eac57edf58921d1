"""NOAA's and HEK's lists, GOES's flux, and the classes that events get from them."""

import json

import h5py
import numpy as np
import pytest

import ssvd
from ssvd.solar.flares import class_of
from ssvd.solar.labels import read_labels
from ssvd.solar.xrays import read_flux
from tests.awkward import CLOCK, DAILY, FLARE, POINTING, fits_folder, flux_json
from tests.readers.test_tables import SAVED
from tests.synthetic import rows_of

REPORT = """\
31777110215  2340 0003 ////                                C 25    G15  1.7E-03 11190
31777110216  0058 0110 0105                                B 20    G15  1.0E-03 
31777110216  1414 1416 1415 S20W32                         M 16    G15  4.4E-03 11158 110214.1
31777110216  2302 0107 0025                                X172    G15  1.4E-02 11158
"""  # noqa: W291
HEK = """\
event_starttime,event_peaktime,event_endtime,fl_goescls,ar_noaanum,hgs_x,hgs_y,frm_name
2011-02-16 14:14:20,2011-02-16 14:14:56,2011-02-16 14:16:20,,,31.5,-19,Flare Detective
2011-02-16 14:13:00,2011-02-16 14:15:00,2011-02-16 14:16:00,M1.5,0,32,-20,SSW Latest Events
2011-02-16 14:14:00,2011-02-16 14:15:00,2011-02-16 14:16:00,M1.6,11158,0,0,SWPC
"""


def day(start, days=1):
    return np.datetime64(start, "ms") + np.timedelta64(1, "m") * np.arange(1440 * days)


def listed(content, utc, name="list"):
    content = content if isinstance(content, bytes) else content.encode()
    return read_labels([(name, content)], (0, len(utc) - 1), utc)


def brief(flare):
    times = [None if t is None else str(t)[8:16] for t in (flare.start, flare.peak, flare.end)]
    return (*times, flare.goes_class, flare.region, flare.position and flare.position.location)


M16 = ("16T14:14", "16T14:15", "16T14:16", "M1.6", 11158, "S20W32")


def test_a_daily_list_with_midnight_missing_fields_and_other_kinds():
    assert list(map(brief, listed(DAILY, day("2011-02-16", 2)).flares)) == [
        ("16T01:32", None, "16T01:46", "C2.0", None, None),
        M16,
        ("16T23:52", "17T00:05", "17T00:31", "B9.9", 11161, None),
    ]


def test_a_yearly_report_has_the_end_before_the_peak():
    assert list(map(brief, listed(REPORT, day("2011-02-15", 3)).flares)) == [
        ("15T23:40", None, "16T00:03", "C2.5", 11190, None),
        ("16T00:58", "16T01:05", "16T01:10", "B2.0", None, None),
        M16,
        ("16T23:02", "17T00:25", "17T01:07", "X17.2", 11158, None),
    ]


@pytest.mark.parametrize("how", SAVED)
def test_one_flare_of_several_methods_however_it_is_saved(how):
    assert list(map(brief, listed(SAVED[how](HEK), day("2011-02-16")).flares)) == [M16]


@pytest.mark.parametrize("text", [DAILY, REPORT])
@pytest.mark.parametrize(
    "saved",
    [
        lambda line: f'"{line}",,',
        lambda line: ",".join(cell.lstrip("0") or cell for cell in line.split()),
        lambda line: ";".join(line.replace(".", ",").split()),
        lambda line: "\t".join(line.split()),
    ],
)
def test_noaas_text_lists_saved_again_by_a_spreadsheet(text, saved):
    again = "".join(saved(line) + "\r\n" for line in text.splitlines()).encode("utf-8-sig")
    assert listed(again, day("2011-02-16", 2)).flares == listed(text, day("2011-02-16", 2)).flares


@pytest.mark.parametrize(
    "date", ["16-Feb-2011 ", "16-Feb-11 ", "16 February 2011 ", '"Feb 16, 2011 ', "2011-Feb-16T"]
)
def test_month_names(date):
    start, end = (date + clock + '"' * date.count('"') for clock in ("14:14:00", "14:16"))
    labels = listed(f"event_starttime,event_endtime\n{start},{end}\n", day("2011-02-16"))
    assert labels.spans == [(854, 856)]


@pytest.mark.parametrize(
    ("region", "latitude"),
    [
        ("11,158", "(20.2)"),
        ("11.158", "20,2-"),
        ("11\u202f158", "−20,2"),
        ("11,158.00", "-２０.２"),
        ("11158.0", "-2.02E+01"),
        ("AR 1158", "-20.2"),
    ],
)
def test_numbers_as_a_spreadsheet_formats_them(region, latitude):
    text = (
        "start\tpeak\tend\tclass\tregion\thgs_x\thgs_y\n"
        f"2011-02-16T14:14\t2011-02-16T14:15\t2011-02-16T14:16\tM1.6\t{region}\t32\t{latitude}\n"
    )
    assert list(map(brief, listed(text, day("2011-02-16")).flares)) == [M16]


@pytest.mark.parametrize(
    "text",
    [
        DAILY,
        REPORT,
        HEK,
        "event_starttime,event_endtime\n16-Feb-2011 14:14:00,16-Feb-2011 14:16:00\n",
    ],
)
def test_each_kind_of_list_finds_one_of_one(cli, tmp_path, text):
    np.save(tmp_path / "a.npy", FLARE)
    (tmp_path / "list").write_text(text)
    _, out, err = cli("scan", tmp_path / "a.npy", *CLOCK, "--labels", tmp_path / "list")
    assert "Found 1 of 1, missed 0, false alarms 0" in err
    (row,) = rows_of(out)
    classed = ("M1.6", "11158", True) if "11158" in text or text is DAILY else ("", "", False)
    assert (row["fl_goescls"], row["ar_noaanum"], "By class: M 1 of 1." in err) == classed


@pytest.mark.parametrize(
    ("movie", "start", "cadence", "year", "expected"),
    [
        ("flare_m1.6_2011-02-16.mp4", "2011-02-16T14:10:08", 12, 2011, ("M1.6", "11158")),
        ("fulldisk_m7.7_2012-07-19.mp4", "2012-07-19T00:00:00", 900, 2012, ("M7.7", "")),
    ],
)
def test_real_movies_get_noaas_class(
    cli, data, lasting_home, movie, start, cadence, year, expected
):
    report = data / "catalogues" / f"goes-xrs-report_{year}.txt"
    clock = ("--start-time", start, "--cadence", cadence)
    (row,) = rows_of(cli("scan", data / "solar" / movie, *clock, "--labels", report)[1])
    assert (row["fl_goescls"], row["ar_noaanum"]) == expected


@pytest.mark.parametrize(
    ("name", "start", "days", "count", "among"),
    [
        ("20190114events.txt", "2019-01-14", 1, 0, None),
        (
            "goes-xrs-report_2011.txt",
            "2011-02-16",
            1,
            15,
            ("16T14:19", "16T14:25", "16T14:29", "M1.6", 11158, None),
        ),
        (
            "goes-xrs-report_2012.txt",
            "2012-07-19",
            1,
            5,
            ("19T18:32", "19T18:36", "19T18:38", "C1.5", 11525, "S23E25"),
        ),
        (
            "hek_flares_2011-08-09.json",
            "2011-08-08",
            3,
            2,
            ("09T07:19", "09T07:23", "09T07:27", "C1.4", 11263, "N15W69"),
        ),
        (
            "flare_hek_peaks_data.csv",
            "2010-08-14",
            1,
            1,
            ("14T09:38", "14T10:05", "14T10:31", "C4.4", None, None),
        ),
        (
            "sci_xrsf-l2-flsum_g16_d20170906_v2-2-0.nc",
            "2017-09-06",
            1,
            11,
            ("06T07:00", "06T07:07", "06T07:12", "C3.4", None, None),
        ),
    ],
)
def test_real_lists(data, name, start, days, count, among):
    flares = listed((data / "catalogues" / name).read_bytes(), day(start, days)).flares
    assert len(flares) == count
    assert among is None or among in map(brief, flares)


@pytest.mark.parametrize(
    ("name", "start", "top", "scale"),
    [
        (
            "catalogues/sci_xrsf-l2-avg1m_g15_d20141024_v1-0-0.nc",
            "2014-10-24",
            ("24T21:41", "X4.5"),
            "science",
        ),
        ("catalogues/xrays-1-day.json", "2026-08-08", ("08T08:58", "B7.6"), "science"),
        ("formats/go1520110607.fits", "2011-06-07", ("07T06:41", "M2.5"), "operational"),
    ],
)
def test_real_flux(data, name, start, top, scale):
    content = (data / name).read_bytes()
    flux = read_flux([("goes", content)], day(start))
    assert top in [brief(rise)[1::2][:2] for rise in flux.rises()]
    assert (class_of(np.nanmax(flux.values)), flux.scale) == (top[1], scale)
    assert scale in flux.notes[0]
    with pytest.raises(ValueError, match="goes: it is cut off"):
        read_flux([("goes", content[: len(content) // 2])], day(start))


@pytest.mark.parametrize(
    ("flux", "name"),
    [
        (1e-6, "C1.0"),
        (9.99e-6, "C9.9"),
        (float(np.float32(1.6e-5)), "M1.6"),
        (4.58e-4, "X4.5"),
        (1.72e-3, "X17.2"),
        (5e-9, "A0.5"),
    ],
)
def test_classes_of_a_flux(flux, name):
    assert class_of(flux) == name


def test_flagged_flux_is_left_out_but_a_note_on_its_correction_is_no_flag(tmp_path):
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file["time"] = 60.0 * np.arange(1, 6)
        file["time"].attrs["units"] = "seconds since 2011-02-16 00:00:00"
        file["xrsb_flux"] = [1e-6, 5e-4, -9999, 2e-6, 3e-6]
        file["xrsb_flag"] = [0, 2, 0, 16, 0]
        file["xrsb_flag"].attrs.update(flag_meanings="good_data eclipse", flag_masks=[7, 2])
    flux = read_flux([("a.nc", (tmp_path / "a.nc").read_bytes())], day("2011-02-16"))
    assert flux.values == pytest.approx([1e-6, np.nan, np.nan, 2e-6, 3e-6], nan_ok=True)
    assert "are left out: 2 in all." in flux.notes[1]


def test_a_rise_in_the_flux_gives_a_class_and_a_list_overrules_it(tmp_path):
    (tmp_path / "goes.json").write_text(flux_json())
    (tmp_path / "list").write_text(DAILY)
    options = {
        "clock": {10: "2011-02-16T14:12:08", 30: "2011-02-16 14:16:08"},
        "goes": tmp_path / "goes.json",
    }
    for labels, expected in (
        (None, ("M2.3", "science")),
        (tmp_path / "list", ("M1.6", "operational")),
    ):
        result = ssvd.analyse(FLARE, labels=labels, **options)
        (row,) = result.table().itertuples()
        assert (row.fl_goescls, row.goes_scale, row.event_peaktime) == (
            *expected,
            "2011-02-16T14:14:56",
        )
    result.save(tmp_path)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert all(
        text in report
        for text in ("flux, from goes.json", "Against list", ">M1.6</text>", "AR 11158")
    )
    again = ssvd.analyse(FLARE, labels=tmp_path / "intervals.csv", clock=options["clock"])
    assert again.table()["fl_goescls"].tolist() == ["M1.6"]
    (tmp_path / "goes.json").write_text(flux_json(peak=-60))
    assert ssvd.analyse(FLARE, **options).table()["fl_goescls"].tolist() == [None]


@pytest.mark.parametrize(
    ("where", "crop", "summary", "classed"),
    [
        ("S20W19", None, "Found 1 of 1, missed 0, false alarms 0", "M1.6"),
        ("N20E30", None, "Found 0 of 0, missed 0, false alarms 1. Out of view", None),
        ("S20W19", (12, 23, 0, 12), "Found 0 of 1, missed 1, false alarms 0", None),
        ("", None, "Found 1 of 1", "M1.6"),
    ],
)
def test_positions_decide_where_both_sides_have_one(tmp_path, where, crop, summary, classed):
    (tmp_path / "list").write_text(DAILY.replace("S20W32", where))
    (tmp_path / "goes.json").write_text(flux_json())
    folder = fits_folder(tmp_path / "a", FLARE, lambda i: POINTING)
    result = ssvd.analyse(folder, labels=tmp_path / "list", goes=tmp_path / "goes.json", crop=crop)
    assert result.check.summary().startswith(summary)
    assert result.table()["fl_goescls"].tolist() == [classed] * (crop is None)


def test_a_flare_elsewhere_in_the_field_is_a_miss_and_no_match(tmp_path):
    (tmp_path / "list").write_text(DAILY.replace("S20W32", "N20E30"))
    wide = POINTING | {"CDELT1": 80, "CDELT2": 80, "CRVAL1": 0, "CRVAL2": 0}
    result = ssvd.analyse(
        fits_folder(tmp_path / "a", FLARE, lambda i: wide), labels=tmp_path / "list"
    )
    assert result.check.summary() == "Found 0 of 1, missed 1, false alarms 1. By class: M 0 of 1."
    assert result.marks() == [(25, "M1.6", "missed")]


ANOTHER_DAY = ("--start-time", "2011-03-01T00:00", "--cadence", 12)


@pytest.mark.parametrize(
    ("flag", "content", "clock", "status", "message"),
    [
        (
            "--labels",
            DAILY,
            ANOTHER_DAY,
            0,
            "f: it is from another day or time. It covers 2011-02-16",
        ),
        ("--labels", HEK, ANOTHER_DAY, 0, "f: it is from another day"),
        ("--goes", flux_json(), ANOTHER_DAY, 1, "f: it is from another day"),
        ("--labels", DAILY[:-2], CLOCK, 0, "line 11: the list is cut off"),
        ("--labels", DAILY[:-40], CLOCK, 0, "are left out: 1. The first is line 11"),
        ("--labels", DAILY[:90], CLOCK, 1, "the list is cut off"),
        ("--labels", REPORT[:-25], CLOCK, 0, "line 4: the list is cut off"),
        ("--labels", HEK[:-20], CLOCK, 0, "line 4: the list is cut off"),
        ("--labels", json.dumps({"result": [{"a": 1}]})[:-3], CLOCK, 1, "f: it is cut off"),
        ("--goes", flux_json()[:-99], CLOCK, 1, "f: it is cut off"),
        ("--labels", REPORT, (), 1, "f: it is in UTC, but the frames have no times"),
        ("--goes", flux_json(), (), 1, "f: it is in UTC, but the frames have no times"),
        ("--labels", flux_json(), CLOCK, 1, "f: it is X-ray flux"),
        ("--goes", DAILY, CLOCK, 1, "f: it is no GOES X-ray flux"),
        ("--goes", "", ("--clock=3=2011-02-16T14:10",), 1, "needs the times of two frames"),
        (
            "--goes",
            "",
            ("--clock=3=2011-02-16T14:10", "--clock=9=2011-02-16T14:00"),
            1,
            "the later with the later",
        ),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_what_cannot_be_used_says_why(cli, tmp_path, flag, content, clock, status, message):
    np.save(tmp_path / "a.npy", FLARE)
    (tmp_path / "f").write_text(content)
    result = cli("scan", tmp_path / "a.npy", *clock, flag, tmp_path / "f")
    assert (result[0], message in result[2]) == (status, True), result[2]
