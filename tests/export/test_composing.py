"""The figure, the movie and the LaTeX table, as the command composes them."""

import io
import math

import av
import numpy as np
import pytest
from PIL import Image, ImageColor

import ssvd
from ssvd.export.latex import latex_table
from ssvd.export.movies import movie
from ssvd.export.options import Composition, Look
from ssvd.export.painting import Painter
from ssvd.export.timeline import colour_of
from tests.awkward import CLOCK, scene
from tests.synthetic import flare_movie, rows_of, sun, with_flare, write_video


def test_the_command_draws_what_is_chosen(cli, tmp_path):
    np.save(tmp_path / "a.npy", scene())
    chosen = ("--panels", "close-up,light", "--event", 1, "--colours", "grey", "--movie", "mp4")
    flags = (*CLOCK, "--region", r"$\x=1:5,1:5", "--fps", 5, "--out", tmp_path)
    assert cli("scan", tmp_path / "a.npy", *chosen, *flags)[0] == 0
    svg = (tmp_path / "figure.svg").read_text("utf-8")
    assert all(text in svg for text in ("(a)", "(b)", "Event 1", r"$\x", "interpolated"))
    assert "(c)" not in svg
    with av.open(tmp_path / "event.mp4") as file:
        assert file.streams.video[0].average_rate == 5
        corner = next(file.decode()).to_ndarray(format="rgb24")[:30, -30:]
    assert np.ptp(corner, axis=2).max() < 5


def test_a_movie_has_original_pixels_a_cursor_and_the_selection_if_asked():
    result = ssvd.analyse(
        with_flare(sun(24, side=500), 10, (250, 250), 3, 3, width=12), bin=5, s1=9
    )
    (event,) = result.intervals

    def frames(**chosen):
        made = movie(result, Look("Grey", dim=0.9), "mp4", Composition(**chosen))
        with av.open(io.BytesIO(made)) as file:
            return np.array([frame.to_ndarray(format="rgb24") for frame in file.decode()])

    lit, plain = frames(), frames(selection=False)
    assert (len(lit), lit.shape[2]) == (min(event.end + 5, 23) - max(event.start - 5, 0) + 1, 500)
    assert lit[:, :500].mean() < 0.5 * plain[:, :500].mean()
    assert (np.diff(plain[:, -65:-10].min(axis=3).sum(axis=1).argmax(axis=1)) > 0).all()
    assert frames(movie_view="close-up", selection=False)[:, :400].mean() > plain[:, :500].mean()
    assert Image.open(io.BytesIO(movie(result, Look(), "gif"))).n_frames == len(lit)


def test_a_film_is_shown_in_its_own_pixels_and_a_mask_is_blank(tmp_path):
    colours = np.random.default_rng(0).integers(1, 256, (6, 32, 40, 3), np.uint8)
    film = write_video(tmp_path / "a.mkv", colours, pixels="bgr0")
    result = ssvd.analyse(film, mask=[(2, 5, 10, 19)])
    painter, expected = Painter(result.prepared, Look()), colours[3].copy()
    expected[2:6, 10:20] = 0
    assert np.array_equal(painter.binned(3), expected)
    assert np.array_equal(painter.original(3, (0, 9, 5, 24))[0], expected[:10, 5:25])
    assert np.ptp(Painter(result.prepared, Look("Grey")).binned(3)) == 255


@pytest.mark.parametrize(("picture", "earlier"), [("running", 29), ("base", 0)])
def test_a_difference_is_drawn_with_a_colour_bar_and_changes_no_score(picture, earlier):
    result = ssvd.analyse(frames := flare_movie())
    painter = Painter(result.prepared, Look(picture=picture))
    difference = frames[30].astype(float) - frames[earlier]
    assert np.array_equal(painter.binned(30), painter.contrast.levels(difference))
    assert painter.contrast.low == -painter.contrast.high
    (axis,) = result.plot(panels=["frame"], picture=picture).axes
    assert axis.child_axes[0].get_ylabel() == "Difference (display value)"


def test_boxes_have_their_curves_colours_and_names_inside_and_the_legend_is_clear():
    regions = {"a long name at the right edge": (0, 5, 34, 39), "b": (26, 31, 0, 5)}
    figure = ssvd.analyse(flare_movie(), region=regions).plot(panels=["frame", "light"])
    figure.savefig(io.BytesIO(), format="png")
    picture, chart = figure.axes
    colours = [line.get_color() for line in picture.lines]
    assert (len(set(colours)), colours) == (3, [line.get_color() for line in chart.lines[:3]])
    panel = picture.get_window_extent().padded(1)
    corners = [
        c for text in picture.texts if text.get_text() for c in text.get_window_extent().corners()
    ]
    assert len(corners) == 12
    assert all(panel.contains(*corner) for corner in corners)
    assert chart.get_legend().get_window_extent().y0 >= chart.get_window_extent().y1 - 1


def test_with_nothing_flagged_a_box_and_a_slit_reach_the_figure_and_the_movie(cli, tmp_path):
    np.save(tmp_path / "a.npy", flare_movie(height=0))
    own = ("--region", "patch=3:11,26:34", "--slit", "cut=2,2:20,30", "--normalise")
    flags = ("--movie", "gif", "--movie-view", "close-up", "--out", tmp_path)
    status, out, err = cli("scan", tmp_path / "a.npy", *own, *flags)
    assert (status, rows_of(out)) == (0, []), err
    svg = (tmp_path / "figure.svg").read_text("utf-8")
    assert all(text in svg for text in ("Close-up", "patch", "Along cut", "Normalised"))
    with Image.open(tmp_path / "event.gif") as gif:
        assert gif.n_frames == 60
        drawn = {colour for _, colour in gif.convert("RGB").getcolors()}
    for n in (0, 1):
        assert min(math.dist(ImageColor.getrgb(colour_of(n)), each) for each in drawn) < 12


def test_text_stays_text_in_latex(tmp_path):
    np.save(path := tmp_path / r"50%_&\input{x}.npy", flare_movie())
    lines = latex_table(ssvd.analyse(path)).decode().splitlines()
    assert r"50\%\_\&\textbackslash{}input\{x\}.npy" in lines[1]
    assert (lines[5].count("&"), lines[6].split(" & ")[1]) == (lines[6].count("&"), "30")
