import errno
import json
import os
import re

import numpy as np
import pytest

import ssvd
from ssvd.export import pictures, tables
from ssvd.export.options import Look
from ssvd.export.painting import Painter
from ssvd.storage import settings_file
from ssvd.storage.cache import Cache
from ssvd.storage.reviews import Review
from tests.painting import unstretched
from tests.reviewing import Reviews
from tests.synthetic import flare_movie, rows_of, write_fits, write_pictures

MOVIE = flare_movie()
CLOCK = ("--start-time", "2011-02-16T14:10:08", "--cadence", 12)


def test_the_exports_agree_with_each_other_and_with_the_api(cli, tmp_path):
    np.save(tmp_path / "a.npy", MOVIE)
    options = (
        "--s1=12",
        "--s2=14",
        "--k=3",
        "--bin=2",
        "--crop=2:31,4:39",
        "--first=1",
        "--compare",
    )
    _, printed, _ = cli("scan", tmp_path / "a.npy", *options, *CLOCK, "--out", tmp_path)
    assert (tmp_path / "intervals.csv").read_text() == printed
    (row,), (entry,) = (
        rows_of(printed),
        json.loads((tmp_path / "intervals.json").read_text())["intervals"],
    )
    assert list(row) == list(entry)
    assert (entry["peak_frame"], entry["event_peaktime"]) == (30, "2011-02-16T14:16:08")
    assert (entry["row"], entry["col"]) == pytest.approx((22, 9), abs=1)
    scan = ssvd.scan(MOVIE[1:, 2:, 4:], 12, 14, 3, bin=2)
    series = rows_of((tmp_path / "series.csv").read_text())
    assert [float(r["objective"]) for r in series] == scan.values.tolist()
    assert (series[0]["frame"], float(series[0]["mean"])) == (
        "1",
        pytest.approx(MOVIE[1, 2:, 4:].mean()),
    )
    with np.load(tmp_path / "selections.npz") as saved:
        assert np.array_equal(saved["cols"][29], 4 + 2 * scan.selections[29].cols)
    for file in ("settings.json", "intervals.json"):
        assert (
            cli("scan", tmp_path / "a.npy", "--settings", tmp_path / file, "--no-cache")[1]
            == printed
        )
    assert (
        "mean IoU 1.00"
        in cli("scan", tmp_path / "a.npy", *options, "--labels", tmp_path / "intervals.csv")[2]
    )


def test_users_text_stays_text(cli, tmp_path):
    folder = write_pictures(tmp_path / "<script>x", MOVIE)
    for path in list(folder.iterdir()):
        path.rename(folder / f"={path.name}")
    with Cache() as cache:
        note = "=1+1 <script>alert(1)</script> é"
        Reviews(ssvd.load(folder), cache.digest).change(Review(2, 3, 4, note=note), "add")
    cli("scan", folder, "--region", "<script>y=1:5,1:5", "--out", tmp_path)
    assert (tmp_path / "intervals.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert rows_of((tmp_path / "intervals.csv").read_bytes())[0]["note"] == "'" + note
    assert rows_of((tmp_path / "series.csv").read_bytes())[0]["file"] == "'=frame 0.png"
    assert json.loads((tmp_path / "intervals.json").read_text())["intervals"][0]["note"] == note
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "<script" not in report
    assert "&lt;script&gt;alert(1)" in report
    assert ">&lt;script&gt;y</text>" in report
    assert {source[:15] for source in re.findall(r'(?:src|href)="([^"#][^"]*)', report)} == {
        "data:image/png;"
    }


def test_formulas_are_defused_and_numbers_are_not():
    assert tables.csv_text([[-1.5, "-1+1", " @x", "+a", "b"]]) == "-1.5,'-1+1,' @x,'+a,b\n"


def test_only_a_semicolon_before_a_formula_is_guarded():
    text = tables.csv_text([[1, 'a;=1+1; +2;"@x']])
    assert all(cell[0] == "'" for cell in text.split(";")[1:])
    assert tables.rows_csv([{"note": "a; b;c;"}]) == b"note\na; b;c;\n"


def test_a_failed_export_leaves_the_earlier_one_whole(cli, tmp_path, monkeypatch):
    folder, out = write_pictures(tmp_path / "in", MOVIE), tmp_path / "out"
    cli("scan", folder, "--out", out)
    before, room = {path.name: path.read_bytes() for path in out.iterdir()}, [1, 1]

    def fsync(descriptor):
        if not room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        room.pop()

    monkeypatch.setattr(os, "fsync", fsync)
    status, _, err = cli("scan", folder, "--k=2", "--out", out)
    assert status == 1
    assert "series.csv: it cannot be written (No space left on device)" in err
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before


def test_a_file_that_cannot_be_replaced_leaves_no_mixed_set(cli, tmp_path):
    folder, out = write_pictures(tmp_path / "in", MOVIE), tmp_path / "out"
    (out / "report.html").mkdir(parents=True)
    (out / "intervals.csv").write_text("earlier")
    status, _, err = cli("scan", folder, "--out", out)
    assert (status, "report.html: it cannot be written" in err) == (1, True)
    assert sorted(path.name for path in out.iterdir()) == ["intervals.csv", "report.html"]
    assert (out / "intervals.csv").read_text() == "earlier"


def test_differences_are_drawn_with_their_sign():
    frames = np.zeros((3, 4, 4))
    frames[1, 0], frames[1, 1] = 10, -10
    result = ssvd.analyse(frames, difference="running", no_cache=True)
    drawn = np.asarray(pictures.draw(result, 1, Painter(result.prepared, Look())), int)
    up, down, zero = drawn[[60, 180, 400], 240]
    assert (up[0] > up[2], down[2] > down[0], zero.max() < 5) == (True, True, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not valid JSON"),
        ("[]", "not a settings file"),
        ('{"format": "1"}', '"format" must be a whole number'),
        ('{"format": 99}', "newer version"),
        ('{"format": 1, "scoring": {"s3": 1}}', "'s3' is not a setting"),
        ('{"format": 1, "scoring": {"s1": "9"}}', "s1 must be a whole number"),
        ('{"format": 1, "preparation": {"crop": [1]}}', "crop must be"),
        ('{"format": 1, "detection": {"sensitivity": NaN}}', "finite number"),
    ],
)
def test_bad_settings_files(text, message):
    with pytest.raises(ValueError, match=rf"s\.json: .*{message}"):
        settings_file.loads("s.json", text.encode("utf-16"))


def test_whole_numbers_may_be_written_with_a_point():
    settings = settings_file.loads("s.json", b'{"format": 1.0, "scoring": {"s1": 8.0}}')
    assert (settings.scoring.s1, settings.detection.curve) == (8, "objective")


@pytest.mark.parametrize("north_up", [False, True])
def test_a_picture_lights_the_selection_and_draws_fits_north_up(tmp_path, north_up):
    frames = np.full((1, 20, 20), 100, np.uint8)
    frames[0, :4, :4] = 200
    source = ssvd.load(write_fits(tmp_path / "a.fits", frames)) if north_up else frames
    result = ssvd.analyse(source, s1=4, s2=4, k=1, no_cache=True)
    drawn = pictures.draw(
        result, 0, unstretched(result.prepared, Look("Grey", dim=0.5, lit="objective"))
    )
    top, bottom = drawn.getpixel((9, 9))[0], drawn.getpixel((9, 470))[0]
    assert (top, bottom) == ((50, 200) if north_up else (200, 50))
    ticked = [len(set(drawn.getpixel((478, row)))) > 1 for row in (9, 470)]
    assert ticked == [not north_up, north_up]
