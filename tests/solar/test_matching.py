"""What counts as found, missed and false, and which classes the flux may give."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.io import netcdf_file

import ssvd
from ssvd.solar.xrays import read_flux
from tests.awkward import CLOCK, DAILY, FLARE, POINTING, QUIET, TIMES, fits_folder, flux_json
from tests.solar.test_catalogues import HEK, day

START = {"start_time": "2011-02-16T14:10:08", "cadence": 12}
MINUTES = day("2011-02-16T12:00")[:240]
FLUX = np.interp(np.arange(240), [132, 135, 145], [1e-6, 1.69e-5, 1e-6])


@pytest.fixture
def file(tmp_path):
    def write(text, name="list"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_a_flare_in_a_pause_or_among_dark_frames_is_no_miss(tmp_path, file):
    times = np.r_[TIMES, TIMES + np.timedelta64(1, "D")]
    frames = np.r_[FLARE, QUIET[:10], 0 * QUIET[:8], QUIET[18:]]
    folder = fits_folder(tmp_path / "a", frames, lambda i: {"DATE-OBS": str(times[i])})
    more = "2011-02-17 01:00,,2011-02-17 01:10,X1.0,,,,SWPC\n"
    more += "2011-02-17 14:12:20,,14:13:20,C1.0,,,,SWPC\n"
    result = ssvd.analyse(folder, labels=file(HEK + more))
    assert result.check.summary().startswith("Found 1 of 1, missed 0, false alarms 0")
    assert "in a pause of the recording are no misses: 1" in " ".join(result.notes())


def test_a_list_from_another_time_calls_nothing_a_false_alarm(file):
    result = ssvd.analyse(
        FLARE, labels=file(DAILY.replace("02 16", "02 18").replace("0216", "0218")), **START
    )
    assert result.check.evaluation.false_alarms == []
    assert "from another time" in result.check.summary()


def test_a_class_says_whether_the_place_agrees(tmp_path, file):
    listed = file(DAILY.replace("S20W32", "S20W19"))
    by_time = ssvd.analyse(FLARE, labels=[listed], **START)
    by_place = ssvd.analyse(fits_folder(tmp_path / "a", FLARE, lambda i: POINTING), labels=listed)
    assert by_time.events[0].headline == "M1.6, AR 11158 (by time alone)"
    assert [r.table()["matched_by"][0] for r in (by_time, by_place)] == [
        "time alone",
        "time and place",
    ]


@pytest.mark.parametrize(
    ("longitude", "x", "classed"),
    [(359.9, 300, True), (150, 300, False), (60, 1000, False), (60, -1000, True)],
)
def test_goes_gives_no_class_to_what_the_earth_cannot_see(tmp_path, file, longitude, x, classed):
    cards = POINTING | {"HGLN_OBS": longitude, "HGLT_OBS": 0, "DSUN_OBS": 1.4779e11, "CRVAL1": x}
    folder = fits_folder(tmp_path / "a", FLARE, lambda i: cards)
    for given in ({"goes": file(flux_json())}, {"labels": file(DAILY.replace("S20W32", ""), "b")}):
        assert bool(ssvd.analyse(folder, **given).events[0].flare) == classed


def test_a_longitude_near_360_is_near_the_earth(tmp_path, file):
    cards = POINTING | {"HGLN_OBS": 359.98, "HGLT_OBS": -6.9, "DSUN_OBS": 1.4779e11}
    elsewhere = file("start,end,hpc_x,hpc_y\n2011-02-16 14:14,14:16,-1100,300\n")
    result = ssvd.analyse(fits_folder(tmp_path / "a", FLARE, lambda i: cards), labels=elsewhere)
    assert [each.outcome for each in result.check.listed] == ["out of view"]


def test_the_light_time_from_a_spacecraft_near_the_sun(tmp_path, file):
    def cards(i):
        return {
            "DATE-OBS": str(TIMES[i] - np.timedelta64(343, "s")),
            "DSUN_OBS": 4.49e10,
            "CRPIX1": 1,
        }

    folder = fits_folder(tmp_path / "a", FLARE, cards)
    for given, name in (
        ({"goes": file(flux_json())}, "M2.3"),
        ({"labels": file(HEK, "b")}, "M1.6"),
    ):
        result = ssvd.analyse(folder, **given)
        assert result.table()["fl_goescls"].tolist() == [name]
        assert "343 s later" in " ".join(result.notes())


def classes(*files):
    flux = read_flux(
        [
            (f"{n}", text if isinstance(text, bytes) else text.encode())
            for n, text in enumerate(files)
        ],
        TIMES,
    )
    return [rise.goes_class for rise in flux.rises()], flux.scale


def test_flux_as_csv_and_classic_netcdf_and_in_two_files(tmp_path):
    table = pd.DataFrame({"xrsa": FLUX / 9, "xrsb": FLUX, "xrsb_quality": 0}, MINUTES)
    assert classes(table.to_csv()) == (["M1.6"], None)
    assert classes(table[134:].to_csv(sep=";", decimal=","), table[:134].to_csv()) == (
        ["M1.6"],
        None,
    )
    old = table.set_axis(["A_AVG", "B_AVG", "B_QUAL_FLAG"], axis=1).to_csv(index_label="time_tag")
    assert classes(f"variables:\n  float B_AVG(record);\n\ndata:\n{old}") == (
        ["M1.6"],
        "operational",
    )
    with netcdf_file(tmp_path / "a.nc", "w") as out:
        out.createDimension("record", 240)
        for name, values in (("time_tag", MINUTES.astype(float)), ("B_AVG", FLUX)):
            out.createVariable(name, "d", ("record",))[:] = values
        out.variables["time_tag"].units = "milliseconds since 1970-01-01 00:00:00.0 UTC"
    assert classes((tmp_path / "a.nc").read_bytes()) == (["M1.6"], "operational")
    with pytest.raises(ValueError, match="different scales"):
        classes(old, flux_json())


@pytest.mark.parametrize("floor", [1e-9, 4e-8])
def test_the_return_from_a_dropout_is_no_flare(floor):
    flux = np.interp(
        np.arange(240), [70, 72, 130, 133, 134, 240], [1e-6, floor, floor, 1.02e-6, 1.15e-6, 1e-6]
    )
    rows = [
        {"time_tag": f"{t}Z", "flux": f, "satellite": 18}
        for t, f in zip(MINUTES, flux, strict=True)
    ]
    assert classes(json.dumps(rows)) == ([], "science")


@pytest.mark.parametrize(("cadence", "length"), [(46.9, 19), (1.5, 23)])
def test_each_exported_time_column_has_one_format(cli, tmp_path, cadence, length):
    np.save(tmp_path / "a.npy", np.r_[FLARE, FLARE[:35]])
    cli("scan", tmp_path / "a.npy", *CLOCK[:3], cadence, "--out", tmp_path)
    for name, column in (("series", "utc"), ("intervals", "event_starttime")):
        texts = pd.read_csv(tmp_path / f"{name}.csv")[column]
        assert set(texts.str.len()) == {length}
        assert pd.to_datetime(texts).is_monotonic_increasing
