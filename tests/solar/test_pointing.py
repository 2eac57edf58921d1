"""Coordinates from every kind of header, and from the limb."""

from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

import ssvd
from ssvd.readers.arrays import from_array
from ssvd.readers.headers.instruments import offline
from ssvd.readers.options import Reading
from ssvd.solar.limb import disk_of
from ssvd.solar.sky import coordinate_notes, coordinates_of
from tests.awkward import FLARE, POINTING, TIMES, fits_folder, jp2
from tests.synthetic import rows_of

with offline():
    import astropy.units as u
    import sunpy.data.test
    import sunpy.map

HEADERS = sorted(Path(sunpy.data.test.__file__).parent.glob("*.header"))
AT = (300 + 2 * 6.5, -200 - 2 * 5.5)  # the scene's flare under POINTING


def seen(frames, index=0, row=6, col=22):
    at = coordinates_of(frames, index).position(row, col)
    return at.hpc_x, at.hpc_y


@pytest.mark.parametrize("path", HEADERS, ids=lambda path: path.name[:20])
def test_each_of_sunpys_instruments_is_placed_as_sunpy_places_it(tmp_path, path):
    with offline():
        header = fits.Header.fromtextfile(path)
        shape = (min(header["NAXIS2"], 200), min(header["NAXIS1"], 200))
        synoptic = "synoptic" in path.name or "adapt" in path.name
        shape = (shape[0], header["NAXIS1"]) if synoptic else shape
        for key in ("BLANK", "BSCALE", "BZERO"):
            header.remove(key, ignore_missing=True)
        fits.writeto(tmp_path / "a.fits", np.ones(shape, "f4"), header, output_verify="ignore")
        frames = ssvd.load(tmp_path / "a.fits")
        if synoptic:
            assert "cannot be put on the Sun" in coordinate_notes(frames, 0)[0]
            return
        theirs = sunpy.map.Map(tmp_path / "a.fits")
        point = theirs.pixel_to_world(22 * u.pix, 6 * u.pix)
        if not hasattr(point, "Tx"):
            point = point.transform_to(
                sunpy.coordinates.Helioprojective(
                    observer=theirs.observer_coordinate, obstime=point.obstime
                )
            )
    assert seen(frames) == pytest.approx((point.Tx.arcsec, point.Ty.arcsec), abs=0.01)


@pytest.mark.parametrize(
    "changes",
    [
        {"CDELT1": None, "CDELT2": None, "CD1_1": 2.0, "CD2_2": 2.0},
        {"CDELT1": "2.0", "CDELT2": "2.0"},
        {"CRPIX1": None, "CRPIX2": None, "CRVAL1": None, "CRVAL2": None, "XCEN": 300, "YCEN": -200},
        {
            "CUNIT1": "deg",
            "CUNIT2": "deg",
            "CDELT1": 2 / 3600,
            "CDELT2": 2 / 3600,
            "CRVAL1": 360 + 300 / 3600,
            "CRVAL2": -200 / 3600,
        },
    ],
)
def test_other_ways_to_say_the_same(tmp_path, changes):
    frames = ssvd.load(fits_folder(tmp_path, FLARE[:1], lambda i: POINTING | changes))
    assert seen(frames) == pytest.approx(AT, abs=0.02)
    assert coordinates_of(frames, 0).linear @ [22, 6, 1] == pytest.approx(AT, abs=0.02)


def test_a_roll_in_kanzelhoehes_keyword_and_one_that_helioviewer_has_undone(tmp_path):
    rolled = ssvd.load(fits_folder(tmp_path / "a", FLARE[:1], lambda i: POINTING | {"CROTA2": -17}))
    cards = POINTING | {"TELESCOP": "KHPI", "ANGLE": 17}
    assert seen(ssvd.load(fits_folder(tmp_path / "b", FLARE[:1], lambda i: cards))) == seen(rolled)
    cards = POINTING | {
        "INSTRUME": "LASCO",
        "DETECTOR": "C2",
        "CROTA": 173,
        "CROTA1": 173,
        "CROTA2": 173,
        "DATE-OBS": TIMES[0],
        "padding": "",
    }
    tag = '<padding comment="é"></padding>'.encode()
    (tmp_path / "a.jp2").write_bytes(
        jp2(FLARE[:1], [cards]).replace(tag, b"<helioviewer>".ljust(len(tag)))
    )
    assert seen(ssvd.load(tmp_path / "a.jp2"), row=17) == pytest.approx(AT, abs=0.02)


def test_iris_has_a_pointing_for_each_frame(tmp_path):
    cube = fits.PrimaryHDU(
        FLARE, fits.Header(POINTING | {"TELESCOP": "IRIS", "STARTOBS": str(TIMES[0])})
    )
    log = np.array([(12.0 * i, 1, 300 + i, -200) for i in range(40)])
    columns = fits.Header({"TIME": 0, "EXPTIMES": 1, "XCENIX": 2, "YCENIX": 3})
    fits.HDUList([cube, fits.ImageHDU(log, columns)]).writeto(tmp_path / "a.fits")
    assert seen(ssvd.load(tmp_path / "a.fits"), 24) == pytest.approx((AT[0] + 24, AT[1]), abs=0.02)


def test_a_map_of_longitude_and_latitude_is_matched_by_place_and_prints_only_csv(cli, tmp_path):
    cards = {
        "CTYPE1": "HGLN-CAR",
        "CTYPE2": "HGLT-CAR",
        "CDELT1": 0.3,
        "CDELT2": 0.3,
        "CRVAL1": 32,
        "CRVAL2": 0,
        "CRPIX1": 23,
        "CRPIX2": 7 + 20 / 0.3,
    }
    (tmp_path / "list").write_text("start,end,location\n2011-02-16 14:14,14:16,S20W32\n")
    _, out, _ = cli(
        "scan", fits_folder(tmp_path / "a", FLARE, lambda i: cards), "--labels", tmp_path / "list"
    )
    (row,) = rows_of(out)
    assert (row["location"], row["matched_by"]) == ("S20W32", "time and place")


def test_coordinates_that_cannot_be_used_get_a_note(tmp_path):
    folder = fits_folder(tmp_path, FLARE, lambda i: POINTING | {"CTYPE1": "RA---TAN"})
    assert "coordinates (RA---TAN) that cannot be put" in " ".join(ssvd.analyse(folder).notes())


@pytest.mark.parametrize("corona", [False, True])
def test_the_limb_of_a_synthetic_disk(corona):
    rho = np.hypot(*(np.indices((240, 300)) - np.reshape([110.3, 171.6], (2, 1, 1)))) / 80
    above = 200 * np.exp(-(rho - 1) / 0.08) * corona
    disk = np.where(rho < 1, 100 if corona else 80 + 120 * np.sqrt(abs(1 - rho**2)), above)
    frames = disk + np.random.default_rng(0).normal(0, 3, (2, 240, 300))
    assert disk_of(from_array(frames))[:3] == pytest.approx((110.3, 171.6, 80), abs=0.6)
    with pytest.raises(ValueError, match="no limb was found"):
        ssvd.analyse(frames[:, 70:150, 130:210], full_disk=True)


def test_a_helioviewer_picture_without_its_header_and_off_centre(data):
    whole = ssvd.load(next((data / "formats").glob("*.jp2")))
    moved = np.pad(whole[0], ((70, 0), (0, 45)))[:-20, 25:]
    bare = from_array(
        moved[None], Reading(start_time=str(whole.times[0]), cadence=1, full_disk=True)
    )
    for row, col in ((205, 205), (150, 330), (330, 120), (205, 50)):
        assert (
            np.hypot(*np.subtract(seen(bare, 0, row + 70, col - 25), seen(whole, 0, row, col))) < 20
        )


@pytest.mark.parametrize(
    "movie", ["fulldisk_m7.7_2012-07-19.mp4", "fulldisk_m7.7_2012-07-19_171.mp4"]
)
def test_a_full_disk_movie_is_matched_by_place(data, lasting_home, movie):
    table = ssvd.analyse(
        data / "solar" / movie,
        start_time="2012-07-19T00:00",
        cadence=900,
        full_disk=True,
        sensitivity=3,
        labels=data / "catalogues" / "goes-xrs-report_2012.txt",
    ).table()
    flare = table.loc[table[table["start_frame"] <= 27]["strength"].idxmax()]  # loops come later
    assert (flare.fl_goescls, flare.hpc_x, flare.hpc_y) == (
        "M7.7",
        pytest.approx(960, abs=50),
        pytest.approx(-240, abs=40),
    )
    assert not (table["fl_goescls"].eq("C1.5") & (table["hpc_x"] > 0)).any()
