"""Several files: their order, clutter among them, and files that do not belong."""

import shutil

import numpy as np
import pytest
from PIL import Image

import ssvd
from tests.synthetic import cut, flare_movie, write_fits, write_pictures, write_video


def save(folder, names):
    for level, name in enumerate(names):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        Image.new("L", (5, 4), level).save(folder / name, "PNG")


def levels(frames):
    return [frame.mean() for frame in frames]


def test_natural_order_endings_spaces_and_accents(tmp_path):
    names = ["Éruption 1.PNG", "éruption 2.png", "éruption 10.Png"]
    save(tmp_path, names)
    for given in (tmp_path, tmp_path / "*ruption*", [tmp_path / name for name in reversed(names)]):
        frames = ssvd.load(given)
        assert levels(frames) == [0, 1, 2]
        assert [frames.frame_name(i) for i in range(3)] == names
        assert "natural order" in frames.notes[0]
        assert frames.times is None


def test_times_in_names_decide_the_order(tmp_path):
    save(
        tmp_path,
        ["z_20110216_141008.png", "b 2011-02-16T141020Z.png", "a2011_02_16__14_10_32_84.png"],
    )
    frames = ssvd.load(tmp_path)
    assert levels(frames) == [0, 1, 2]
    assert np.array_equal(frames.times, np.datetime64("2011-02-16T14:10:08") + 12 * np.arange(3))


def test_times_in_headers_decide_only_if_every_frame_has_one(tmp_path):
    for i in range(3):
        write_fits(
            tmp_path / f"{i}.fits", np.full((4, 4), i), DATE_OBS=f"2012-01-01T00:00:0{5 - i}"
        )
    assert levels(ssvd.load(tmp_path)) == [2, 1, 0]
    write_fits(tmp_path / "3.fits", np.full((4, 4), 3))
    assert levels(ssvd.load(tmp_path)) == [0, 1, 2, 3]


def test_a_start_time_and_a_cadence(tmp_path):
    save(tmp_path, ["1.png", "2.png"])
    frames = ssvd.load(tmp_path, start_time="2011-02-16 15:10:08+01:00", cadence=12)
    assert frames.times[1] == np.datetime64("2011-02-16T14:10:20")
    with pytest.raises(ValueError, match="start time must look like"):
        ssvd.load(tmp_path, start_time="noon", cadence=12)


@pytest.mark.parametrize("zipped", [False, True])
def test_clutter_is_passed_over(tmp_path, zipped):
    folder = tmp_path / "run"
    save(
        folder, ["deep/1.png", "deep/2.png", "__MACOSX/deep/1.png", "deep/._1.png", ".thumbs/3.png"]
    )
    for name in ("README.txt", "deep/Thumbs.db", "deep/.DS_Store"):
        (folder / name).write_text("no frame")
    frames = ssvd.load(shutil.make_archive(str(folder), "zip", folder) if zipped else folder)
    assert levels(frames) == [0, 1]
    assert "Passed over: README.txt, deep/Thumbs.db." in frames.notes


def test_a_name_with_brackets_is_not_a_glob(tmp_path):
    save(tmp_path, ["a[1].png"])
    assert len(ssvd.load(tmp_path / "a[1].png")) == 1


def test_different_sizes(tmp_path):
    save(tmp_path, ["1.png", "2.png"])
    Image.new("L", (9, 8), 7).save(tmp_path / "odd.png")
    with pytest.raises(ValueError, match=r"4x5: 1\.png, 2\.png; 8x9: odd\.png.*--select"):
        ssvd.load(tmp_path)
    assert levels(ssvd.load(tmp_path, select="4x5")) == [0, 1]


def test_different_wavelengths(tmp_path):
    for i, wavelength in enumerate([171, 193, 171]):
        write_fits(tmp_path / f"{i}.fits", np.full((4, 4), i), WAVELNTH=wavelength)
    with pytest.raises(ValueError, match=r"4x4@171: 0\.fits, 2\.fits; 4x4@193: 1\.fits"):
        ssvd.load(tmp_path)
    assert levels(ssvd.load(tmp_path, select="171")) == [0, 2]
    with pytest.raises(ValueError, match="no frames are '304'"):
        ssvd.load(tmp_path, select="304")


@pytest.mark.parametrize("share", [0, 0.01, 0.5])
def test_one_damaged_frame_among_many(tmp_path, share):
    movie = flare_movie(6)
    cut(write_pictures(tmp_path, movie) / "frame 3.png", share)
    with pytest.raises(ValueError, match=r"frame 3\.png.*--skip-damaged"):
        ssvd.scan(ssvd.load(tmp_path), 4, 4, 2)
    scan = ssvd.scan(ssvd.load(tmp_path, skip_damaged=True), 4, 4, 2)
    expected = ssvd.scan(movie, 4, 4, 2).values
    expected[3] = np.nan
    assert np.array_equal(scan.values, expected, equal_nan=True)
    assert "Gap: frame 3.png" in scan.notes()[0]


def test_a_damaged_file_keeps_its_place_among_timed_ones(tmp_path):
    for i in range(4):
        write_fits(tmp_path / f"{i}.fits", np.full((40, 40), i), DATE_OBS=f"2012-01-01T00:00:0{i}")
    cut(tmp_path / "1.fits", 0.3)
    frames = ssvd.load(tmp_path, skip_damaged=True)
    assert np.array_equal(levels(frames), [0, np.nan, 2, 3], equal_nan=True)
    assert frames.times[3] == np.datetime64("2012-01-01T00:00:03")


def test_several_cubes_are_joined_and_several_videos_are_not(tmp_path):
    for i in range(12):
        write_fits(tmp_path / f"{i}.fits", np.full((2, 4, 4), i))
        write_video(tmp_path / f"{i}.mkv", flare_movie(2))
    assert levels(ssvd.load(tmp_path)) == np.repeat(range(12), 2).tolist()
    with pytest.raises(ValueError, match="several videos"):
        ssvd.load(tmp_path / "*.mkv")
