"""Events on the Sun: their coordinates against sunpy's, and pictures with north up."""

import io

import numpy as np
import pytest
from astropy.io import fits
from PIL import Image

import ssvd
from ssvd.export import pictures
from ssvd.export.contrast import Contrast, colour_table, colours_for
from ssvd.export.figure import figure_file
from ssvd.export.options import Look
from ssvd.readers.demo import flare_profile
from ssvd.readers.headers.instruments import offline
from ssvd.solar.sky import Position, sky_of
from tests.awkward import FLARE, POINTING, TIMES, fits_folder, jp2
from tests.painting import unstretched

with offline():
    import astropy.units as u
    import sunpy.map


def with_spot(folder, paths, row, col):
    """Copy real frames, 12 s apart, with a synthetic flare. Returns sunpy's map of its peak."""
    light = flare_profile(np.arange(len(paths), dtype=float), 10, 3, 4)
    with offline():
        for i, path in enumerate(paths):
            frame, header = fits.getdata(path, header=True)
            rows, cols = np.indices(frame.shape)
            spot = np.exp(-((rows - row) ** 2 + (cols - col) ** 2) / 18)
            frame = frame + 12 * np.nanpercentile(frame, 99) * light[i] * spot
            header["DATE-OBS"] = str(
                np.datetime64(header["DATE-OBS"][:19]) + 12 * i * (path == paths[0])
            )
            header.remove("BLANK", ignore_missing=True)
            fits.writeto(folder / f"{i}.fits", frame.astype("f4"), header, output_verify="ignore")
        return sunpy.map.Map(folder / "13.fits")


@pytest.mark.parametrize(
    ("name", "at", "crop", "on_disk"),
    [
        ("solar/postflare_fits", (150, 60), (101, 300, 23, 200), True),
        ("solar/postflare_fits", (420, 300), (333, 500, 201, 370), False),
        ("formats/resampled_hmi.fits", (30, 62), (7, 80, 21, 99), True),
    ],
)
def test_a_spot_is_placed_within_a_pixel_of_sunpy(data, tmp_path, name, at, crop, on_disk):
    paths = sorted((data / name).iterdir())[:20] if (data / name).is_dir() else [data / name] * 20
    theirs = with_spot(tmp_path, paths, *at)
    with offline():
        expected = theirs.pixel_to_world(at[1] * u.pix, at[0] * u.pix)
        surface = expected.heliographic_stonyhurst
    frames = ssvd.load(tmp_path)
    for options in ({}, {"crop": crop}, {"bin": 2}, {"crop": crop, "bin": 3}):
        table = ssvd.analyse(frames, no_cache=True, s1=24, s2=24, **options).table()
        (row,) = table.sort_values("strength").tail(1).itertuples()
        apart = np.hypot(row.hpc_x - expected.Tx.arcsec, row.hpc_y - expected.Ty.arcsec)
        assert apart <= 1.001 * theirs.scale[0].value + 0.01, options
        if on_disk:
            assert (row.hgs_x, row.hgs_y) == pytest.approx(
                (surface.lon.deg, surface.lat.deg), abs=1.6
            )
            assert row.location == Position(hgs_x=row.hgs_x, hgs_y=row.hgs_y).location
        else:
            assert (row.hgs_x, row.hgs_y, row.location) == (None, None, None)
    linear = sky_of(frames, 13).linear @ [at[1], at[0], 1]
    assert linear == pytest.approx([expected.Tx.arcsec, expected.Ty.arcsec], abs=0.02)


def test_locations_are_written_as_noaa_writes_them():
    assert Position(hgs_x=31.6, hgs_y=-20.2).location == "S20W32"
    assert str(Position(-10.2, 99.0, -5.0, 7.0)) == "N07E05 (-10″, 99″)"


def test_the_peak_frames_own_pointing_counts_and_helioviewers_rows_are_reversed(tmp_path):
    def cards(i):
        return POINTING | {"DATE-OBS": str(TIMES[i]), "CRVAL1": 300.0 + i}

    expected = (300 + 24 + 2 * (22 - 15.5), -200 + 2 * (6 - 11.5))
    (tmp_path / "a.jpx").write_bytes(jp2(FLARE[:, ::-1], list(map(cards, range(40)))))
    for path in (fits_folder(tmp_path / "a", FLARE, cards), tmp_path / "a.jpx"):
        (row,) = ssvd.analyse(path, no_cache=True).table().itertuples()
        assert (row.hpc_x, row.hpc_y) == pytest.approx(expected, abs=0.02)
    assert row.row == 23 - 6


def test_a_picture_that_is_smaller_than_its_header_says(tmp_path):
    def opened(rows, cols):
        full = {"NAXIS1": cols, "NAXIS2": rows, "CRPIX1": 64.5, "CRPIX2": 48.5}
        cards = POINTING | full | {"CDELT1": 0.5, "CDELT2": 0.5, "CRVAL1": 300.0}
        (tmp_path / "a.jp2").write_bytes(jp2(FLARE[:1, ::-1], [cards]))
        frames = ssvd.load(tmp_path / "a.jp2")
        return sky_of(frames, 0), " ".join(frames.notes)

    sky, notes = opened(96, 128)
    at = sky.position(23 - 6, 22)
    assert (at.hpc_x, at.hpc_y) == pytest.approx((300 + 2 * 6.5, -200 - 2 * 5.5), abs=0.02)
    assert "the whole of it, resized" in notes
    sky, notes = opened(128, 128)
    assert sky is None
    assert "its coordinates are not used" in notes


@pytest.mark.parametrize("cards", [{}, POINTING | {"CTYPE1": "RA---TAN"}, POINTING | {"CDELT2": 0}])
def test_frames_with_no_usable_coordinates_have_none(tmp_path, cards):
    (row,) = (
        ssvd.analyse(fits_folder(tmp_path, FLARE, lambda i: cards), no_cache=True)
        .table()
        .itertuples()
    )
    assert (row.hpc_x, row.location, row.row) == (None, None, 6)


@pytest.mark.parametrize(("roll", "corner"), [(0, "SE"), (180, "NW"), (90, "SW"), (-90.3, "NE")])
def test_pictures_have_north_up(tmp_path, roll, corner):
    frame = np.zeros((1, 24, 24))
    frame[0, :4, :4] = 255
    cards = POINTING | {"CROTA2": roll, "CRPIX1": 12.5, "CRVAL1": 0, "CRVAL2": 0}
    frames = ssvd.load(fits_folder(tmp_path, frame, lambda i: cards))
    seen = sky_of(frames, 0).position(1, 1)
    assert "SN"[seen.hpc_y > 0] + "EW"[seen.hpc_x > 0] == corner
    result = ssvd.analyse(frames, no_cache=True)
    drawn = pictures.draw(result, 0, unstretched(result.prepared, Look("Grey")))
    assert drawn.getpixel((10 if "E" in corner else 470, 10 if "N" in corner else 470))[0] == 255


def test_the_limb_the_grid_and_the_instruments_colours_are_drawn(data):
    frames = ssvd.load(data / "solar" / "postflare_fits")
    result = ssvd.analyse(frames, last=0, no_cache=True)
    blank = Contrast(1e9, 2e9)
    limb, grid = (
        np.asarray(
            pictures.draw(result, 0, unstretched(result.prepared, Look(grid=on, dim=0), blank))
        )[:-30, :, 2]
        > 60
        for on in (False, True)
    )
    assert 400 < limb.sum() < grid.sum() / 1.3
    row, col = np.argwhere(limb)[200]
    seen = sky_of(frames, 0).position(500 - row, col)
    assert np.hypot(seen.hpc_x, seen.hpc_y) == pytest.approx(944.1, abs=1)
    with offline():
        own = sunpy.map.Map(data / "solar" / "postflare_fits" / frames.frame_name(0)).cmap
    assert np.array_equal(colours_for(frames, Look())[128], own(128, bytes=True)[:3])
    assert colours_for(frames, Look("Grey")) is colour_table("Grey")


def test_the_figure_as_a_picture_and_as_a_vector_file(tmp_path):
    result = ssvd.analyse(fits_folder(tmp_path, FLARE, lambda i: POINTING), no_cache=True)
    assert Image.open(io.BytesIO(figure_file(result, Look(), "png"))).width == 7.1 * 300
    pdf = figure_file(result, Look(), "pdf")
    assert (pdf[:4], b"/FontFile2" in pdf, pdf.count(b"/Subtype /Image")) == (b"%PDF", True, 3)
