"""Frames that cannot be compared are never one sequence, and nothing in a file goes unsaid."""

import shutil

import h5py
import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image

import ssvd
from ssvd.errors import InputError
from tests.awkward import FLARE, QUIET, TIMES, fits_folder, jp2, notes, pixels
from tests.synthetic import cut, flare_movie, sun, write_pictures

BOTH = np.stack([FLARE[:6], QUIET[:6] // 2], axis=1)  # time, channel, rows, columns
TURNS = BOTH.reshape(12, 24, 32)


def assert_two_series(path, first, second, expected=BOTH):
    with pytest.raises(InputError, match="Choose one") as refusal:
        ssvd.load(path)
    assert len(str(refusal.value)) < 400
    assert len(refusal.value.choices) == 2
    opened = sorted(pixels(path, select=choice).sum() for choice in refusal.value.choices)
    assert opened == sorted(expected.sum(axis=(0, 2, 3)))
    for channel, name in enumerate((first, second)):
        assert np.array_equal(pixels(path, select=name), expected[:, channel])


@pytest.mark.parametrize(
    ("key", "values", "shared"),
    [
        ("EC_FW1_", ("Be_thin", "Al_poly"), {"INSTRUME": "XRT", "EC_FW2_": "Open"}),
        ("SITENAME", ("BB", "LE"), {"TELESCOP": "NSO-GONG"}),
        ("OBSRVTRY", ("STEREO_A", "STEREO_B"), {"DETECTOR": "EUVI", "WAVELNTH": 195}),
        ("DETECTOR", ("C2", "C3"), {"INSTRUME": "LASCO"}),
        ("POLAR", ("120", "240"), {}),
        ("WAVE_LEN", ("171", "WL"), {}),
        ("BUNIT", ("MSB", "Gauss"), {}),
    ],
)
def test_headers_tell_series_apart(tmp_path, key, values, shared):
    assert_two_series(
        fits_folder(tmp_path, TURNS, lambda i: shared | {key: values[i % 2]}), *values
    )


@pytest.mark.parametrize(
    ("pattern", "values"),
    [
        ("20110216_14{i}00_512_0{value}.png", ("171", "304")),
        ("20110216_14{i}00_512_{value}.png", ("HMIB", "HMIIC")),
        ("20110216_14{i}00_n4eu{value}.png", ("a", "b")),
        ("aia{value}_frame{i}.png", ("94", "131")),
        ("{value}/{i}.png", ("193", "211")),
    ],
)
def test_names_tell_channels_apart(tmp_path, pattern, values):
    for i, frame in enumerate(TURNS):
        path = tmp_path / pattern.format(i=10 + i // 2, value=values[i % 2])
        path.parent.mkdir(exist_ok=True)
        Image.fromarray(frame).save(path)
    assert_two_series(tmp_path, *(f"eu{value}" if "n4" in pattern else value for value in values))


def test_counters_fractions_and_a_change_of_name_are_no_channels(tmp_path):
    write_pictures(tmp_path / "a", QUIET, first=160)
    assert len(ssvd.load(tmp_path / "a")) == 40
    for i, frame in enumerate(QUIET[:8]):
        name = f"2011_02_16__14_1{i}_08_{(34, 84)[i % 2]}_{('early', 'late')[i // 4]}.png"
        Image.fromarray(frame).save(tmp_path / name)
    assert len(ssvd.load(tmp_path)) == 8


def test_helioviewers_xml_and_bit_depth_tell_series_apart(tmp_path):
    (tmp_path / "jp2").mkdir()
    for i, frame in enumerate(TURNS):
        cards = {"DATE-OBS": TIMES[i], "WAVELNTH": (174, 304)[i % 2]}
        (tmp_path / "jp2" / f"{i}.jp2").write_bytes(jp2([frame], [cards]))
        Image.fromarray(frame.astype(np.uint16) if i % 2 else frame).save(tmp_path / f"{i}.png")
    assert_two_series(tmp_path / "jp2", "174", "304")
    assert_two_series(tmp_path, "8-bit", "16-bit")


def write_named(path, array, names):
    with h5py.File(path, "w") as file:
        data = file.create_dataset("data", data=array)
        for axis, name in enumerate(names):
            values = [171, 304] if name == "wavelength" else np.arange(array.shape[axis])
            file.create_dataset(name, data=values).make_scale(name)
            data.dims[axis].attach_scale(file[name])


def write_typed(path, array, names):
    fits.writeto(path, array, fits.Header({f"CTYPE{n}": v for n, v in enumerate(names[::-1], 1)}))


CHANNEL_AXES = {
    "a.ome.tif": (lambda p: tifffile.imwrite(p, BOTH, metadata={"axes": "TCYX"}), "C0", "C1"),
    "slow.ome.tif": (
        lambda p: tifffile.imwrite(p, BOTH.swapaxes(0, 1), metadata={"axes": "CTYX"}),
        "C0",
        "C1",
    ),
    "imagej.tif": (
        lambda p: tifffile.imwrite(p, BOTH, imagej=True, metadata={"axes": "TZYX"}),
        "Z0",
        "Z1",
    ),
    "shaped.tif": (lambda p: tifffile.imwrite(p, BOTH, photometric="minisblack"), "R0", "R1"),
    "a.nc": (
        lambda p: write_named(p, BOTH.transpose(2, 3, 1, 0), ("y", "x", "wavelength", "time")),
        "171",
        "304",
    ),
    "a.fits": (
        lambda p: write_typed(p, BOTH, ("UTC", "STOKES", "HPLT-TAN", "HPLN-TAN")),
        "STOKES0",
        "STOKES1",
    ),
    "last.fits": (
        lambda p: write_typed(p, BOTH.transpose(1, 2, 3, 0), ("WAVE", "Y", "X", "TIME")),
        "WAVE0",
        "WAVE1",
    ),
}


@pytest.mark.parametrize("name", CHANNEL_AXES)
def test_an_axis_of_channels_is_several_series(tmp_path, name):
    write, *values = CHANNEL_AXES[name]
    write(tmp_path / name)
    assert_two_series(tmp_path / name, *values)


def test_names_of_axes_decide_and_an_axis_that_is_not_time_is_said(tmp_path):
    noise = np.random.default_rng(0).random((9, 10, 11))
    write_named(tmp_path / "a.nc", noise, ("y", "time", "x"))
    assert np.array_equal(pixels(tmp_path / "a.nc"), noise.swapaxes(0, 1))
    write_typed(tmp_path / "a.fits", noise, ("WAVE", "", ""))
    assert "its axis WAVE is not time" in notes(tmp_path / "a.fits")
    write_typed(tmp_path / "rgb.fits", noise[:3], ("RGB", "", ""))
    assert np.array_equal(pixels(tmp_path / "rgb.fits", channel="blue"), noise[2:3])
    np.save(tmp_path / "a.npy", noise)
    assert "unsure" in notes(tmp_path / "a.npy")


@pytest.mark.parametrize("frames", [flare_movie(), FLARE, sun(30, 64, drift=0.5), sun(90, 48)])
@pytest.mark.parametrize("last", [False, True])
def test_the_time_axis_of_running_differences_is_right_or_unsure(tmp_path, frames, last):
    cube = np.diff(frames.astype(float), axis=0)
    np.save(tmp_path / "a.npy", np.moveaxis(cube, 0, 2) if last else cube)
    right = ssvd.load(tmp_path / "a.npy").shape == cube.shape[1:]
    assert right or "unsure" in notes(tmp_path / "a.npy")


def test_the_time_axis_of_real_running_differences(tmp_path, data):
    for name in ("postflare_fits", "two_flares.gif", "three_panels.gif"):
        cube = np.diff(list(ssvd.load(data / "solar" / name)), axis=0).astype(np.float32)
        for stored in (cube, np.moveaxis(cube, 0, 2)):
            np.save(tmp_path / "a.npy", stored)
            assert len(ssvd.load(tmp_path / "a.npy")) == len(cube), name


def extensions(path, frames, cards, kind=fits.ImageHDU):
    hdus = [kind(frame, fits.Header(cards(i))) for i, frame in enumerate(frames)]
    fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(path)
    return path


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
def test_an_hdu_a_frame(tmp_path, kind):
    path = extensions(
        tmp_path / "a.fits", FLARE[::-1], lambda i: {"DATE-OBS": str(TIMES[39 - i])}, kind
    )
    assert np.array_equal(pixels(path), FLARE)
    assert ssvd.load(path).frame_name(0) == "a.fits, HDU 40"
    with pytest.raises(ValueError, match=r"a\.fits: it is cut off"):
        ssvd.load(cut(path, 0.71))


def test_other_images_of_a_file_are_named_and_can_be_chosen(tmp_path):
    path = extensions(
        tmp_path / "a.fits", FLARE[:3], lambda i: {"EXTNAME": ("SCI", "ERR", "MASK")[i]}
    )
    assert "Other images in the file are not used: ERR, MASK." in notes(path)
    assert np.array_equal(pixels(path, variable="err"), FLARE[1:2])
    channels = extensions(tmp_path / "b.fits", TURNS, lambda i: {"WAVELNTH": (94, 131)[i % 2]})
    assert_two_series(channels, "94", "131")


def test_a_jpx_movie_has_a_frame_for_each_codestream(tmp_path):
    (tmp_path / "a.jpx").write_bytes(jp2(FLARE, [{"DATE-OBS": time} for time in TIMES]))
    assert np.array_equal(pixels(tmp_path / "a.jpx"), FLARE)
    assert np.array_equal(ssvd.load(tmp_path / "a.jpx").times, TIMES)


def test_duplicates_and_spike_lists_are_passed_over(tmp_path):
    fits_folder(tmp_path, FLARE[:9], lambda i: {}, lambda i: f"{i}.image_lev1.fits")
    fits_folder(tmp_path, FLARE[:9], lambda i: {"ORIGIN": "b"}, lambda i: f"{i}.image_lev1.1.fits")
    fits_folder(tmp_path, np.ones((9, 3, 60)), lambda i: {}, lambda i: f"{i}.spikes.fits")
    assert np.array_equal(pixels(tmp_path), FLARE[:9])
    assert "Passed over: 0.spikes.fits" in notes(tmp_path)
    assert "Passed over as duplicates: 0.image_lev1.1.fits" in notes(tmp_path)


def test_a_copy_of_a_picture_is_a_duplicate_and_a_still_scene_is_not(tmp_path):
    write_pictures(tmp_path, FLARE[[0, 0, 1]])
    shutil.copy(tmp_path / "frame 2.png", tmp_path / "frame 2 (1).png")
    assert np.array_equal(pixels(tmp_path), FLARE[[0, 0, 1]])
