"""Saturated pixels, by the header's level in the data's present unit or by a plateau."""

import re

import numpy as np
import pytest
from astropy import units
from astropy.io import fits

import ssvd
from ssvd.readers.headers.instruments import offline
from tests.awkward import fits_folder
from tests.measuring.scenes import profile, spot_movie

WHOLE = (0, 31, 0, 39)


def counted(data, box, **options):
    curve = ssvd.analyse(data, s1=5, s2=5, k=1, **options).light_curve(box)
    return curve["saturated_share"].to_numpy() * (box[1] - box[0] + 1) * (box[3] - box[2] + 1)


def test_xrts_pixels_are_those_that_its_headers_count(data):
    folder = data / "solar" / "xrt_c2.6_2013-11-09"
    histories = (str(fits.getheader(path)["HISTORY"]) for path in sorted(folder.iterdir()))
    stated = [int(re.search(r"Replaced (\d+) saturated", text)[1]) for text in histories]
    assert counted(folder, (0, 383, 0, 383)).tolist() == pytest.approx(stated, rel=0.02)


def test_the_m16s_bleeding_frames_are_marked_and_its_axes_are_not(m16, lasting_home):
    share = ssvd.analyse(m16).light_curve(0)["saturated_share"]
    assert share[:55].max() == 0
    assert min(share[73], share[75]) > 3 * max(share[72], share[74]) > 0


@pytest.mark.parametrize("divisor", ["exposure", "plain exposure", 0.1, 7.0])
def test_aia_maps_keep_their_marks_in_any_unit(data, divisor):
    import sunpy.map

    box = (0, 500, 0, 370)
    with offline():
        maps = sunpy.map.Map(sorted((data / "solar" / "postflare_fits").iterdir())[:6])
        seconds = [each.exposure_time for each in maps]
        by = {"exposure": seconds, "plain exposure": [s.value * units.one for s in seconds]}
        divisors = by.get(divisor) or [divisor * units.one] * 6
        divided = [each / own for each, own in zip(maps, divisors, strict=True)]
    expected = [np.sum(each.data >= 15000) for each in maps]
    assert max(expected) > 300
    assert counted(divided, box).tolist() == pytest.approx(expected, abs=1)


def test_values_that_contradict_their_instrument_get_an_empty_share(tmp_path):
    movie = 100 * spot_movie(300 * profile(12.0 * np.arange(40)))
    folder = fits_folder(tmp_path, movie, lambda i: {"TELESCOP": "SDO/AIA", "NSATPIX": 0})
    assert np.isnan(counted(folder, WHOLE)[movie.max(axis=(1, 2)) > 20_000]).all()


def test_with_no_level_the_share_is_empty_unless_a_plateau_shows_it():
    movie = spot_movie(300 * profile(12.0 * np.arange(40)))
    assert np.isnan(counted(movie, WHOLE)).all()
    clipped = (movie >= 250).sum(axis=(1, 2))
    found = counted(np.minimum(movie, 250) / 1000, WHOLE)
    assert found.tolist() == pytest.approx(
        np.where((clipped > 0) & (clipped < 6), np.nan, clipped), nan_ok=True
    )


def test_dropping_saturated_frames_smooths_alternating_exposures(tmp_path):
    exposures = np.tile([2.0, 0.1], 30)
    rates = 40 * spot_movie(1500 * profile(12.0 * np.arange(60), 204))
    counts = np.minimum(rates * exposures[:, None, None], 16383)
    times = np.datetime64("2011-02-16T14:10:08") + 12 * np.arange(60)

    def cards(i):
        return {"TELESCOP": "SDO/AIA", "EXPTIME": exposures[i], "DATE-OBS": str(times[i])}

    folder, box = fits_folder(tmp_path, counts, cards), (8, 16, 16, 24)
    true = rates[:, 8:17, 16:25].mean(axis=(1, 2))
    assert (ssvd.analyse(folder).light_curve(box)["mean"] / true).min() < 0.3
    result = ssvd.analyse(folder, drop_saturated=True)
    curve = result.light_curve(box)
    assert (curve["mean"].isna() == (curve["saturated_share"] > 0)).all()
    assert (curve["mean"] / true).dropna().tolist() == pytest.approx(
        [1] * curve["mean"].count(), 1e-4
    )
    assert result.peaks(box)["decay_seconds"][0] == pytest.approx(150, rel=0.05)
