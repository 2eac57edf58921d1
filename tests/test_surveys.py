"""Many recordings to one table."""

import shutil

import numpy as np
import pandas as pd
import pytest

import ssvd
from ssvd.readers.recordings import recordings_in
from tests.awkward import DAILY, FLARE, QUIET, fits_folder
from tests.synthetic import flare_movie, rows_of, write_fits, write_pictures, write_video


@pytest.fixture
def folder(tmp_path):
    root = tmp_path / "clips"
    (root / "more").mkdir(parents=True)
    np.save(root / "a.npy", flare_movie())
    np.save(root / "quiet.npy", QUIET)
    write_video(root / "more" / "b.mp4", flare_movie(seed=1), "libx264", "yuv420p")
    fits_folder(root / "more" / "day", FLARE, lambda i: {})
    (root / "broken.mp4").write_bytes((root / "more" / "b.mp4").read_bytes()[:900])
    (root / "README.txt").write_text("Synthetic clips.")
    return root


def test_what_counts_as_a_recording(folder):
    write_pictures(folder / "more", QUIET[:2])
    (folder / "cubes").mkdir()
    for name in "ab":
        write_fits(folder / "cubes" / f"{name}.fits", QUIET)
    (folder / "more" / "loop").symlink_to(folder)
    assert list(recordings_in([folder])) == [
        *("a.npy", "broken.mp4", "quiet.npy", "cubes/a.fits", "cubes/b.fits"),
        *("more/b.mp4", "more/day"),
    ]
    assert list(recordings_in([folder / "more" / "day", folder / "a*.npy"])) == ["day", "a.npy"]


def test_the_table_has_the_rows_of_each_scan_and_the_broken_file_is_named(cli, folder, tmp_path):
    status, out, err = cli("survey", folder, "--k", 3, "--out", tmp_path / "out")
    rows = rows_of(out)
    assert (status, "could not be read: broken.mp4" in err, "[5/5]" in err) == (0, True, True)
    assert rows == [
        row | {"recording": name}
        for name in ("a.npy", "more/b.mp4", "more/day")
        for row in rows_of(cli("scan", folder / name, "--k", 3)[1])
    ]
    assert len({row["id"] for row in rows}) == 3
    assert (tmp_path / "out" / "intervals.csv").read_text() == out
    listed = rows_of((tmp_path / "out" / "recordings.csv").read_text("utf-8-sig"))
    assert [bool(row["problem"]) for row in listed] == [False, True, False, False, False]


def test_it_resumes_from_the_cache_and_python_gets_the_same(cli, folder, monkeypatch):
    out = cli("survey", folder)[1]
    monkeypatch.setattr("ssvd.solvers.api.solve", None)
    with pytest.warns(UserWarning, match="broken.mp4: it is cut off"):
        table = ssvd.survey(folder)
    assert table["id"].tolist() == [row["id"] for row in rows_of(out)]
    assert list(table.attrs["problems"]) == ["broken.mp4"]


def test_copies_get_ids_of_their_own_and_a_list_serves_those_with_times(folder, tmp_path):
    shutil.copy(folder / "a.npy", folder / "copy.npy")
    (folder / "broken.mp4").unlink()
    (tmp_path / "list").write_text(DAILY)
    table = ssvd.survey([folder], labels=tmp_path / "list").set_index("recording")
    assert table["id"].is_unique
    assert table["fl_goescls"].dropna().to_dict() == {"more/day": "M1.6"}
    assert "the frames have no times" in " ".join(table.attrs["notes"]["a.npy"])
    assert pd.to_datetime(table["event_peaktime"]).notna().sum() == 1


@pytest.mark.parametrize("flag", ["--watch", "--compare", "--variable=none"])
def test_what_a_survey_cannot_do_is_refused(cli, folder, flag):
    assert cli("survey", folder, flag)[:2] == (1, "")


def test_the_jets(cli, data, lasting_home):
    rows = rows_of(cli("survey", data / "solar" / "jets")[1])
    assert len({row["recording"] for row in rows}) == 6
    assert len({row["id"] for row in rows}) == len(rows)
