"""The paper's two figures, and what pictures light."""

import numpy as np
import pytest

import ssvd
from ssvd.export import pictures
from ssvd.export.contrast import colour_table, colours_for
from ssvd.export.options import Look
from ssvd.readers.demo import demo
from tests.painting import unstretched
from tests.synthetic import flare_movie, sun, with_flare


@pytest.fixture(scope="module")
def result():
    frames = with_flare(sun(), 25, (60, 30), height=900, ceiling=np.inf)
    return ssvd.analyse(frames, no_cache=True, s1=20, s2=20, k=3)


def test_the_objective_and_the_nuclear_norm_have_true_units_and_their_own_red_points(result):
    axes = result.plot(panels=["nuclear"]).axes
    assert [axis.get_ylabel() for axis in axes] == ["Objective", "Nuclear norm"]
    nuclear = [np.linalg.norm(frame, "nuc") for frame in result.frames]
    for axis, values in zip(axes, (result.scan.values, nuclear), strict=True):
        assert axis.lines[0].get_ydata() == pytest.approx(values)
        (red,) = (line.get_xdata() for line in axis.lines if line.get_label() == "Flagged")
        (event,) = ssvd.detect(values)
        assert event.start <= red.min() <= 29 <= red.max() <= event.end


def test_chosen_frames_stand_beside_their_sub_images(result):
    axes = result.plot(frames=[10, 29]).axes
    sub_images = ["Sub-image of the objective", "Sub-image of the change"]
    titles = [axis.get_title("left")[4:] for axis in axes]
    assert titles == ["Frame 10", *sub_images, "Frame 29", *sub_images]
    assert axes[4].images[0].get_array().shape[:2] == (20, 20)
    with pytest.raises(ValueError, match="frame 50 is a gap, or is not in use"):
        result.plot(frames=[50])


def test_the_command_draws_them_and_refuses_what_is_no_frame(cli, tmp_path):
    np.save(path := tmp_path / "a.npy", flare_movie())
    assert cli("scan", path, "--out", tmp_path, "--frames=20,30", "--panels=nuclear")[0] == 0
    figure = (tmp_path / "figure.svg").read_text("utf-8")
    assert all(text in figure for text in ("Frame 30", "Sub-image of the change", "Nuclear norm"))
    assert "need --out" in cli("scan", path, "--frames=20")[2]
    assert "at most 6 frames" in cli("scan", path, "--out", tmp_path, "--frames=1,2,3,4,5,6,7")[2]


@pytest.mark.parametrize(("lit", "at"), [(None, (22, 9)), ("objective", (7, 30))])
def test_a_picture_lights_the_flare_unless_the_objective_is_asked_for(lit, at):
    result = ssvd.analyse(flare_movie(), no_cache=True, s1=4, s2=4, k=1)
    drawn = pictures.draw(result, 30, unstretched(result.prepared, Look("Grey", dim=1, lit=lit)))
    rows, cols = np.nonzero(np.asarray(drawn)[6:378, 6:474, 0])
    assert (rows.mean() / 12, cols.mean() / 12) == pytest.approx(at, abs=1.5)


def test_grey_footage_stays_grey_unless_it_is_known_to_be_the_sun(result):
    assert np.array_equal(colours_for(result.frames, Look()), colour_table("Grey"))
    assert np.array_equal(colours_for(demo(), Look()), colour_table("Solar gold"))
