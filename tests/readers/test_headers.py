"""What a header means: exposure, quality and time."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from PIL import ExifTags, Image

import ssvd
from ssvd.readers.headers import instruments
from ssvd.readers.headers.cards import from_fits
from ssvd.readers.headers.instruments import offline
from ssvd.readers.headers.meaning import meaning_of
from tests.awkward import FLARE, QUIET, TIMES, fits_folder, jp2, notes, peaks, pixels, scene

AIA = {"TELESCOP": "SDO/AIA", "INSTRUME": "AIA_3", "WAVELNTH": 171, "EXPTIME": 2.0, "QUALITY": 0}
XRT = {"TELESCOP": "HINODE", "INSTRUME": "XRT", "EC_FW1_": "Be_thin", "EC_FW2_": "Open"}
SHORTENED = np.where(abs(np.arange(40) - 24) < 6, 0.01, 2.0)
THE_FLARE = [(24, 6, 22)]


@pytest.mark.parametrize(
    ("cards", "why"),
    [
        (
            {"INSTRUME": "GOES-R Series Solar Ultraviolet Imager", "BUNIT": "W m-2 sr-1"},
            "unit is W",
        ),
        (XRT | {"HISTORY": "XRT_PREP: (XRT_RENORMALIZE)"}, "unit is DN / s"),
        (AIA | {"PIXLUNIT": "DN/s"}, "unit is DN"),
        ({"UNIT": "photons cm-2 s-1 asec-2"}, "unit is photons"),
        ({"BUNIT": "MSB"}, "unit is MSB"),
        ({"BUNIT": "DN", "HISTORY": "prep: normalized by exposure time"}, "history says"),
    ],
)
def test_calibrated_values_are_never_divided(tmp_path, cards, why):
    fits_folder(tmp_path, QUIET, lambda i: cards | {"EXPTIME": SHORTENED[i]})
    assert np.array_equal(pixels(tmp_path), QUIET)
    assert peaks(tmp_path) == []
    assert why in notes(tmp_path).partition("not divided by the exposure")[2]


@pytest.mark.parametrize(
    ("key", "cards"),
    [
        ("EXPOSURE", {}),
        ("SHT_MDUR", {"TELESCOP": "TRACE", "INSTRUME": "TRACE", "WAVE_LEN": "171"}),
        ("XPOSURE", {"BUNIT": "ADU"}),
        ("EXPTIME", {"INSTRUME": "EIT", "BUNIT": "counts / pixel"}),
        ("EXPTIME", XRT),
    ],
)
def test_counts_are_divided(tmp_path, key, cards):
    fits_folder(tmp_path, FLARE * SHORTENED[:, None, None], lambda i: cards | {key: SHORTENED[i]})
    assert np.allclose(pixels(tmp_path), FLARE)
    assert peaks(tmp_path) == THE_FLARE
    assert f"divided by {key}." in notes(tmp_path)
    assert f"not divided by {key}, as asked" in notes(tmp_path, per_second=False)


def test_no_exposure_and_a_picture_for_display_say_so(tmp_path):
    assert "No exposure is known" in notes(fits_folder(tmp_path / "a", QUIET[:2], lambda i: {}))
    (tmp_path / "a.jp2").write_bytes(jp2(QUIET[:1], [AIA]))
    assert np.array_equal(pixels(tmp_path / "a.jp2"), QUIET[:1])
    assert "scaled for display" in notes(tmp_path / "a.jp2")


@pytest.mark.parametrize(
    ("cards", "flag"),
    [
        ({"QUALITY": 2**16}, "dark"),
        ({"IMG_TYPE": "DARK"}, "dark"),
        ({"QUALITY": 2**18}, "calibration"),
        ({"QUALITY": "0x40002000"}, "eclipse"),
        ({"IMAGETYP": "Flat Field"}, "calibration"),
    ],
)
def test_frames_that_are_no_science_are_gaps_unless_kept(tmp_path, cli, cards, flag):
    frames, odd = FLARE.astype(float), range(8, 12)
    frames[odd, 14:20, 20:28] += 300
    fits_folder(tmp_path, frames, lambda i: AIA | (cards if i in odd else {"QUALITY": 2**30 + 256}))
    assert np.flatnonzero(np.isnan(pixels(tmp_path)[:, 0, 0])).tolist() == list(odd)
    assert peaks(tmp_path) == THE_FLARE
    assert f"marks as {flag} are gaps, unless you keep flagged frames: 8–11." in notes(tmp_path)
    assert np.array_equal(pixels(tmp_path, keep_flagged=True), frames / 2)
    assert [cli("scan", tmp_path, *o)[1].count("\n") for o in ([], ["--keep-flagged"])] == [2, 3]


def test_black_frames_leave_a_later_flare_where_it_is():
    frames = scene(count=200, peak=124)
    frames[20:22] = 0
    (event,) = ssvd.analyse(frames, no_cache=True).intervals
    assert (event.start, event.end) == pytest.approx((120, 129), abs=1)


@pytest.mark.parametrize(
    "cards",
    [
        {"DATE-BEG": "2011-02-16T14:10:08.000", "DATE-AVG": "2011-02-16T14:10:11.000"},
        {"DATE-OBS": "2011-02-16", "DATE-BEG": "2011-02-16T14:10:08"},
        AIA | {"DATE-OBS": "2011-02-16", "T_OBS": "2011-02-16T14:10:08Z"},
        {"DATE_OBS": "16-Feb-2011 14:10:08.000"},
        {"DATE-OBS": "16-FEB-11 14:10:08"},
        {"MJD-OBS": 55608 + 51008 / 86400},
        {"DATE-OBS": "2011-02-16T14:10:23", "TIMESYS": "GPS"},
        {
            "TELESCOP": "NSO-GONG",
            "BUNIT": "GAUSS",
            "DATE-OBS": "2011/02/16",
            "TIME-OBS": "14:10:23",
        },
        AIA | {"DATE-OBS": "2011-02-16T14:10:42", "TIMESYS": "TAI"},
    ],
)
def test_times(cards):
    assert meaning_of(cards).utc == TIMES[0]


@pytest.mark.parametrize(
    "cards", [AIA, AIA | {"DATE-OBS": "2011-02-16"}, {"JD": 7, "DATE": "2020-01-01T00:00"}]
)
def test_no_time_is_invented(cards):
    assert meaning_of(cards).utc is None


CUBES = {
    "a date alone": {"DATEREF": "2020-12-24", "CTYPE3": "UTC", "CDELT3": 12, "CRVAL3": 61200},
    "TAI": {"DATEREF": "2020-12-24T17:00:37", "TIMESYS": "TAI", "CTYPE3": "TIME", "CDELT3": 12},
    "PC": {"DATEREF": "2020-12-24T17:00:00", "CTYPE3": "UTC", "CDELT3": 1, "PC3_3": 12},
    "CD": {"MJDREF": 59207.0, "CTYPE3": "TIME", "CD3_3": 0.2, "CUNIT3": "min", "CRVAL3": 1020},
    "TT": {"DATEREF": "2020-12-24T17:01:21.184", "CTYPE3": "TT", "CDELT3": 12, "CRPIX3": 2},
}


@pytest.mark.parametrize("kind", CUBES)
def test_a_cubes_time_axis(tmp_path, kind):
    fits.writeto(tmp_path / "a.fits", QUIET[:5], fits.Header({"CRPIX3": 1} | CUBES[kind]))
    expected = np.datetime64("2020-12-24T17:00:00") + 12 * np.arange(5)
    assert np.array_equal(ssvd.load(tmp_path / "a.fits").times, expected)


def test_a_time_axis_in_a_table_and_one_with_no_step(tmp_path):
    cards = {"DATEREF": "2020-12-24", "CTYPE3": "UTC--TAB", "PS3_0": "WCS-TAB", "PS3_1": "TIME"}
    column = fits.Column("TIME", "3D", dim="(1,3)", unit="s", array=[[[5.0], [7.0], [60.0]]])
    table = fits.BinTableHDU.from_columns([column], name="WCS-TAB")
    fits.HDUList([fits.PrimaryHDU(QUIET[:3], fits.Header(cards)), table]).writeto(
        tmp_path / "a.fits"
    )
    times = ssvd.load(tmp_path / "a.fits").times
    assert np.array_equal(times, np.datetime64("2020-12-24T00:00:00") + np.array([5, 7, 60]))
    fits.writeto(
        tmp_path / "b.fits", QUIET[:3], fits.Header({"DATEREF": "2020-12-24", "CTYPE3": "UTC"})
    )
    assert ssvd.load(tmp_path / "b.fits").times is None


@pytest.mark.parametrize(("zone", "hours"), [(None, 0), ("+02:00", 2)])
def test_exif_orders_pictures_whose_numbers_roll_over(tmp_path, zone, hours):
    for i, frame in enumerate(FLARE):
        exif = Image.Exif()
        taken = (TIMES[i] + np.timedelta64(hours, "h")).item()
        tags = {ExifTags.Base.DateTimeOriginal: taken.strftime("%Y:%m:%d %H:%M:%S")}
        exif[ExifTags.IFD.Exif] = tags | ({ExifTags.Base.OffsetTimeOriginal: zone} if zone else {})
        Image.fromarray(frame).save(
            tmp_path / f"IMG_{(9975 + i) % 9999:04}.JPG", quality=98, exif=exif
        )
    assert np.array_equal(ssvd.load(tmp_path).times, TIMES)
    assert peaks(tmp_path) == THE_FLARE
    assert ("names no time zone" in notes(tmp_path)) == (zone is None)


@pytest.mark.parametrize(
    ("numbers", "timed"),
    [
        (["0000", "0001", "0002", "0003"], False),
        (["000100", "000101", "000102"], False),
        (["0058", "0059", "0100", "0101"], True),
        (["0000", "0015", "0030"], True),
        (["1410", "1411", "1412"], True),
    ],
)
def test_a_counter_after_a_date_is_no_time(tmp_path, numbers, timed):
    for number, frame in zip(numbers, QUIET, strict=False):
        Image.fromarray(frame).save(tmp_path / f"flare_20110216_{number}.png")
    assert (ssvd.load(tmp_path).times is not None) == timed


def test_rows_that_run_top_down(tmp_path):
    fits.writeto(tmp_path / "a.fit", QUIET[0], fits.Header({"ROWORDER": "TOP-DOWN"}))
    assert not ssvd.load(tmp_path / "a.fit").bottom_up


def test_sunpys_own_headers_and_images_mean_what_sunpy_says():
    with offline():
        import sunpy.map
        from astropy import units
        from sunpy.data.test import get_dummy_map_from_header, rootdir

    agreed = 0
    for path in sorted([*Path(rootdir).rglob("*.header"), *Path(rootdir).rglob("*.fits")]):
        with offline():
            try:
                text = path.suffix == ".header"
                theirs = (get_dummy_map_from_header if text else sunpy.map.Map)(path)
            except Exception:  # tables, and headers that sunpy keeps to test its refusals
                continue
            header = fits.Header.fromtextfile(path) if text else fits.getheader(path)
            ours = meaning_of(from_fits(header))
            assert ours.utc == np.datetime64(theirs.date.utc.isot, "ms"), path.name
            if theirs.exposure_time is not None:
                assert ours.exposure == theirs.exposure_time.to_value("s"), path.name
            if theirs.unit not in (None, units.dimensionless_unscaled):
                assert units.Unit(ours.unit) == theirs.unit, path.name
            agreed += 1
    assert agreed > 40


@pytest.mark.parametrize("unit", [{}, {"BUNIT": "DN"}, {"PIXLUNIT": "DN"}])
@pytest.mark.parametrize("stamp", ["2011-02-15T00:00:00.34", "2011-02-15T01:02:03Z"])
def test_a_plain_aia_header_needs_no_sunpy_to_mean_the_same(monkeypatch, unit, stamp):
    with offline():
        from sunpy.data.test import get_test_filepath

        real = from_fits(fits.getheader(get_test_filepath("aia_171_level1.fits")))
    headers = [cards | unit | {"DATE-OBS": stamp} for cards in (real, AIA)]
    with monkeypatch.context() as patch:
        patch.setattr("ssvd.readers.headers.meaning.known", instruments.asked)
        expected = list(map(meaning_of, headers))
    monkeypatch.delattr(instruments, "asked")
    assert list(map(meaning_of, headers)) == expected


def test_sunpy_is_loaded_for_solar_headers_alone_and_nothing_reaches_for_the_network(tmp_path):
    fits_folder(tmp_path / "plain", QUIET[:1], lambda i: {"TELESCOP": "a refractor"})
    cube = AIA | CUBES["TAI"] | {"DATE-OBS": "2020-12-24T17:00:37"}
    fits.writeto(tmp_path / "aia.fits", QUIET[:3], fits.Header(cube))
    (tmp_path / "home").touch()  # no folder of settings can be made below it
    script = """
import socket, sys, ssvd
from astropy.utils import iers

tried = []
def refuse(*arguments, **options):
    tried.append(arguments)
    raise OSError("no network")
socket.socket.connect = socket.getaddrinfo = refuse
iers.conf.auto_max_age = -10**5  # as if its table of leap seconds were long out of date

ssvd.load("plain")
assert "sunpy" not in sys.modules
ssvd.load("aia.fits")
assert "sunpy.map" in sys.modules and not tried and iers.conf.auto_download
from astropy.time import update_leap_seconds
update_leap_seconds()
assert tried, "the mock would not have noticed"
"""
    environment = os.environ | {"SUNPY_CONFIGDIR": str(tmp_path / "home" / "sunpy")}
    run = [sys.executable, "-c", script]
    done = subprocess.run(run, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
