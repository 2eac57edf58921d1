"""The quick ways from a file to a prepared frame, beside the plain ones."""

import json
from collections import Counter

import numpy as np
import pytest
from astropy.io import fits

import ssvd
from ssvd.detection.curve import EventScan
from ssvd.errors import InputError
from ssvd.readers.arrays import from_array
from ssvd.readers.formats import rice
from ssvd.scoring import prepare, scanning
from ssvd.scoring.frame_cache import FrameCache, Overflow
from ssvd.scoring.options import Preparation, Scoring
from ssvd.scoring.pixels import binned
from ssvd.scoring.prepare import Prepared
from ssvd.scoring.scanning import fill
from tests.awkward import jp2
from tests.synthetic import sun, with_flare, write_fits, write_pictures

RANDOM = np.random.default_rng(0)
FLARE = with_flare(sun(30, 192, grain=0.5), 15, (122, 60), width=9).astype(np.uint8)


@pytest.mark.parametrize("factor", [1, 2, 3, 7])
@pytest.mark.parametrize("crop", [(0, 40, 0, 52), (3, 30, 5, 44)])
@pytest.mark.parametrize("kind", ["colour", "counts"])
def test_one_pass_and_strips_give_the_very_same_values(tmp_path, monkeypatch, kind, crop, factor):
    monkeypatch.setattr(prepare, "_STRIP_PIXELS", 300)
    if kind == "colour":
        write_pictures(tmp_path, RANDOM.integers(0, 256, (1, 41, 53, 3), np.uint8))
    else:
        write_fits(tmp_path / "a.fits", RANDOM.integers(0, 9, (41, 53), "i2"), EXPTIME=0.7, BLANK=0)
    frames = ssvd.load(tmp_path)
    whole = frames.read(0)[crop[0] : crop[1] + 1, crop[2] : crop[3] + 1].copy()
    prepared = Prepared(frames, Preparation(crop=crop, bin=factor))
    assert np.array_equal(prepared.picture(0), binned(whole, factor)[0], equal_nan=True)
    assert prepared.matrix(0)[1] == np.isnan(whole).mean()


def tiled(path, dtype, **options):
    limits = np.iinfo(dtype) if np.dtype(dtype).kind != "f" else np.iinfo("i2")
    image = RANDOM.integers(limits.min, limits.max, (37, 70), endpoint=True).astype(dtype)
    image[10:20] //= 100
    image[20:25] = 7
    image[25:35] = RANDOM.poisson(3, (10, 70)) + 120 * (RANDOM.random((10, 70)) < 0.02)
    fits.CompImageHDU(image, **options).writeto(path)
    return path


@pytest.mark.parametrize("tile", [None, (16, 32), (37, 70)])
@pytest.mark.parametrize("dtype", ["u1", "i2", "u2", "i4"])
def test_rice_tiles_are_what_astropy_decodes(tmp_path, monkeypatch, dtype, tile):
    path = tiled(tmp_path / "a.fits", dtype, tile_shape=tile)
    expected = fits.getdata(path)
    monkeypatch.delattr(fits.CompImageHDU, "section")
    assert np.array_equal(ssvd.load(path)[0], expected)


@pytest.mark.parametrize(("dtype", "codec"), [("f4", "RICE_1"), ("i2", "GZIP_1")])
def test_other_tiles_are_left_to_astropy(tmp_path, monkeypatch, dtype, codec):
    path = tiled(tmp_path / "a.fits", dtype, compression_type=codec)
    monkeypatch.delattr(rice.Tiles, "read")
    assert np.array_equal(ssvd.load(path)[0], fits.getdata(path))


@pytest.mark.filterwarnings("ignore")
def test_damaged_rice_tiles_are_refused_wherever_astropy_refuses_them(tmp_path):
    path, refused = tiled(tmp_path / "a.fits", "i2"), 0
    whole = path.read_bytes()
    for at in (2 * 2880 + 4, *range(2 * 2880 + 8 * 37, len(whole) - 2880, 97)):
        path.write_bytes(whole[:at] + bytes([at % 3 * 127]) * 9 + whole[at + 9 :])
        try:
            ours = ssvd.load(path)[0]
        except InputError as error:
            refused += str(error).startswith("a.fits: it is damaged")
        else:
            assert np.array_equal(ours, fits.getdata(path))
    assert refused > 5


@pytest.fixture
def jpx(tmp_path):
    (tmp_path / "a.jpx").write_bytes(jp2(FLARE, [{}] * len(FLARE)))
    return tmp_path / "a.jpx"


def test_reduced_jpeg_2000_is_close_and_says_so_and_the_exact_one_stays(cli, jpx, tmp_path):
    exact = ssvd.scan(FLARE, 12, 12, 3, bin=4).values
    options = {"bin": 4, "s1": 12, "s2": 12, "k": 3}
    quick, whole = ssvd.analyse(jpx, **options), ssvd.analyse(jpx, full_decode=True, **options)
    assert 0 < abs(quick.scan.values / exact - 1).max() < 0.05
    (event,) = quick.intervals
    assert event.peak == pytest.approx(19, abs=1)
    for each in (event, *whole.intervals):
        assert each.point == pytest.approx((122, 60), abs=2)  # half a binned pixel
    quick.save(tmp_path / "out")
    for name in ("report.html", "intervals.json"):
        assert "approximate" in (tmp_path / "out" / name).read_text("utf-8")
    assert "JPEG 2000" not in " ".join(whole.notes())
    (tmp_path / "old.json").write_text(json.dumps({"format": 1}))
    old = ssvd.analyse(jpx, settings=tmp_path / "old.json", **options)
    for scan in (whole.scan, old.scan, ssvd.scan(ssvd.load(jpx), 12, 12, 3, bin=4)):
        assert np.array_equal(scan.values, exact)
    assert "approximate" in cli("scan", jpx, "--bin=4")[2]
    assert "approximate" not in cli("scan", jpx, "--bin=4", "--full-decode")[2]


@pytest.mark.parametrize(
    ("how", "halvings"),
    [
        ({"bin": 6}, 1),
        ({"bin": 3}, 0),
        ({"bin": 4, "despike": True}, 0),
        ({"bin": 4, "crop": (8, 151, 2, 99)}, 1),
        ({"bin": 4, "crop": (8, 150, 4, 99)}, 0),
    ],
)
def test_it_is_reduced_only_as_far_as_blocks_line_up(jpx, how, halvings):
    prepared, plain = (Prepared(f, Preparation(**how)) for f in (ssvd.load(jpx), from_array(FLARE)))
    assert prepared.halvings == halvings
    assert abs(prepared[20] - plain[20]).mean() <= halvings


def test_a_real_helioviewer_frame_scores_within_a_fifth_of_a_percent(data):
    frames = ssvd.load(data / "solar" / "helioviewer_jp2" / "source_147.jp2")
    both = (Prepared(frames, Preparation(full_decode=whole))[0] for whole in (False, True))
    quick, exact = (ssvd.solve(a, 100, 100, 10).value for a in both)
    assert quick == pytest.approx(exact, rel=0.002)


@pytest.mark.parametrize("writable", [True, False])
def test_other_sizes_prepare_no_frame_again_even_past_the_memory(tmp_path, monkeypatch, writable):
    calls = Counter()
    for owner, name in ((Prepared, "_read"), (scanning, "reduce")):

        def counted(*arguments, name=name, method=getattr(owner, name)):  # noqa: B008
            calls[name] += 1
            return method(*arguments)

        monkeypatch.setattr(owner, name, counted)
    frames, how = from_array(FLARE), Preparation(bin=4)
    lasting = FrameCache(60_000, Overflow(lambda: tmp_path if writable else tmp_path / "none"))
    prepared = Prepared(frames, how, lasting)
    first = fill(EventScan(prepared, Scoring(12, 9, 3)))
    second = fill(EventScan(prepared, Scoring(9, 9, 3), first.calibrated))
    assert (calls["_read"] == 30, calls["reduce"]) == (writable, 30)
    fresh = fill(EventScan(Prepared(frames, how), Scoring(9, 9, 3)))
    assert np.array_equal(second.values, fresh.values, equal_nan=True)
    changes = (scan.change("brightening").fill().values for scan in (second, fresh))
    assert np.array_equal(*changes, equal_nan=True)
    assert not list(tmp_path.iterdir())
