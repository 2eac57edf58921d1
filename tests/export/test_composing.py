"""The figure, the movie and the LaTeX table, as the command composes them."""

import io

import av
import numpy as np
import pytest
from PIL import Image

import ssvd
from ssvd.export.contrast import colour_table, colours_for
from ssvd.export.latex import latex_table
from ssvd.export.movies import movie
from ssvd.export.options import Composition, Look
from tests.awkward import CLOCK, scene
from tests.synthetic import flare_movie, sun, with_flare, write_video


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
        corner = next(file.decode()).to_ndarray(format="rgb24")[:30, :30]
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


@pytest.mark.parametrize("name", ["Solar bronze", "Solar teal"])
def test_a_film_keeps_its_own_colours(tmp_path, name):
    table = colour_table(name)
    film = write_video(tmp_path / "a.mkv", table[sun(4).astype(int)], pixels="bgr0")
    own = colours_for(ssvd.load(film), Look())
    assert abs(own[round(table[90] @ [0.299, 0.587, 0.114])] - table[90].astype(int)).max() < 8


def test_text_stays_text_in_latex(tmp_path):
    np.save(path := tmp_path / r"50%_&\input{x}.npy", flare_movie())
    lines = latex_table(ssvd.analyse(path)).decode().splitlines()
    assert r"50\%\_\&\textbackslash{}input\{x\}.npy" in lines[1]
    assert (lines[5].count("&"), lines[6].split(" & ")[1]) == (lines[6].count("&"), "30")
