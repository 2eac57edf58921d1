"""Exports stay a sensible size, are drawn as we mean them, and open in other programs."""

import io
import shutil
import subprocess

import av
import matplotlib
import numpy as np
import pytest
from PIL import Image, ImageSequence

import ssvd
from ssvd.export import movies, notes
from ssvd.export.figure import figure_file
from ssvd.export.options import Composition, Look
from ssvd.readers.arrays import from_array
from ssvd.readers.frames import Frames
from tests.conftest import unavailable
from tests.synthetic import flare_movie, rows_of

CLOCK = {"start_time": "2011-02-16T14:09:00", "cadence": 12}
LONG = flare_movie(400, start=200)


def run(program, *arguments, cwd):
    if not shutil.which(program):
        unavailable(f"{program} is not installed")
    done = subprocess.run([program, *arguments], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    return done.stdout


def test_a_window_has_the_same_values_and_peaks_and_reads_only_its_frames(monkeypatch):
    whole = ssvd.analyse(LONG, **CLOCK)
    short = ssvd.analyse(LONG, light_curves="window", **CLOCK)
    read, stored = set(), Frames.stored
    monkeypatch.setattr(Frames, "stored", lambda self, n: read.add(n) or stored(self, n))
    curve, (event,) = short.light_curve(), short.intervals
    assert curve["frame"].min() < event.start < event.end < curve["frame"].max()
    assert len(read) <= len(curve) + 1 < 100
    assert curve["mean"].tolist() == whole.light_curve()["mean"][curve["frame"]].tolist()
    assert short.peaks().equals(whole.peaks())


def test_with_no_curves_for_events_a_region_keeps_its_own(cli, tmp_path):
    np.save(tmp_path / "a.npy", flare_movie())
    flags = ("--light-curves=none", "--region=loop=1:5,1:5", "--out", tmp_path)
    assert cli("scan", tmp_path / "a.npy", *flags)[0] == 0
    curves, peaks = (rows_of((tmp_path / f).read_text()) for f in ("light_curves.csv", "peaks.csv"))
    assert ([row["name"] for row in curves], len(peaks)) == (["loop"] * 60, 2)
    assert "needs --out" in cli("scan", tmp_path / "a.npy", flags[0])[2]


def test_a_note_names_the_option_before_a_file_grows_large(monkeypatch):
    def is_noted(**options):
        return any("--light-curves" in note for note in ssvd.analyse(LONG, **options).notes())

    assert not is_noted()
    monkeypatch.setattr(notes, "_MANY_ROWS", len(LONG) - 1)
    assert (is_noted(), is_noted(light_curves="window")) == (True, False)


def test_peaks_of_channels_with_and_without_milliseconds():
    times = np.datetime64("2011-02-16T14:09", "ms") + np.arange(60) * 12_000
    other = from_array(flare_movie()).timed(times + 250)
    peaks = ssvd.analyse(flare_movie(), times=times, with_=[other]).peaks()
    assert peaks["peak_utc"].diff()[1].total_seconds() == peaks["delay_seconds"][1] == 0.25


def test_the_users_matplotlib_settings_do_not_reach_a_figure():
    result = ssvd.analyse(flare_movie(), **CLOCK)

    def drawn():
        result.plot().savefig(out := io.BytesIO(), format="png")
        return figure_file(result, Look(), "svg"), out.getvalue()

    plain = drawn()
    theirs = {"timezone": "America/Los_Angeles", "text.usetex": True, "axes.grid": True}
    with matplotlib.rc_context(theirs):
        assert drawn() == plain
        assert matplotlib.rcParams["text.usetex"]


@pytest.mark.filterwarnings("error:Glyph")
def test_names_are_drawn_or_replaced_with_a_note(tmp_path):
    np.save(path := tmp_path / "Hα 193 Å 太陽 50%_é.npy", flare_movie())
    result = ssvd.analyse(path, region={"Lyα Å 北": (1, 5, 1, 5)}, **CLOCK)
    assert result.notes()[-2:] == [
        "Figures and movies have ? in place of these characters: 北",
        "The LaTeX table has ? in place of these characters: 太陽",
    ]
    result.save(tmp_path)
    assert ">Lyα Å 北</text>" in (tmp_path / "report.html").read_text("utf-8")
    result.plot().savefig(tmp_path / "own.pdf")
    for figure in ("figure.pdf", "own.pdf"):
        assert "Lyα Å ?" in run("pdftotext", figure, "-", cwd=tmp_path)
        fonts = run("pdffonts", figure, cwd=tmp_path)
        assert ("TrueType" in fonts, "Type 3" in fonts) == (True, False)
    run("pdftoppm", "-png", "-singlefile", "-r", "50", "figure.pdf", "page", cwd=tmp_path)
    assert np.ptp(np.asarray(Image.open(tmp_path / "page.png").convert("RGB")), axis=2).max() > 100
    paper = r"\documentclass{article}\begin{document}\input{intervals}\end{document}"
    (tmp_path / "paper.tex").write_text(paper)
    run("pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper", cwd=tmp_path)
    printed = run("pdftotext", "paper.pdf", "-", cwd=tmp_path)
    assert all(text in printed for text in ("Hα 193", "?? 50%", "14:15:00"))


def test_five_wide_channels_stay_within_level_5_1():
    frames = np.pad(flare_movie(), ((0, 0), (0, 0), (0, 4096 - 40)), "edge")
    result = ssvd.analyse(frames, with_=[frames] * 4, bin=2, threshold=0, first=28, last=32)
    with av.open(io.BytesIO(movies.movie(result, Look(), "mp4", Composition(fps=100)))) as file:
        codec = file.streams.video[0].codec_context
        blocks = -(-codec.width // 16) * -(-codec.height // 16)
        assert codec.extradata[3] == 51  # the level, as the file states it
        assert 0.9 * 983_040 < 100 * blocks <= 983_040


@pytest.mark.parametrize(("asked", "played"), [(12, 12), (30, 30), (80, 50)])
def test_a_gif_has_the_rate_that_is_asked_for_or_a_note(cli, tmp_path, asked, played):
    np.save(tmp_path / "a.npy", flare_movie())
    flags = ("--movie=gif", "--fps", asked, "--panels=frame", "--out", tmp_path)
    said = cli("scan", tmp_path / "a.npy", *flags)[2]
    with Image.open(tmp_path / "event.gif") as gif:
        durations = [frame.info["duration"] for frame in ImageSequence.Iterator(gif)]
    assert sum(durations) == pytest.approx(1000 * len(durations) / played, abs=5)
    assert ("at most" in said) == (asked != played)
