"""What a notebook hands in and gets back."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray
from astropy import units
from astropy.time import Time

import ssvd
from ssvd.errors import InputError
from tests.awkward import POINTING, TIMES, fits_folder, scene
from tests.results.test_measuring import maps_in

EXPOSURES = np.where(np.arange(len(TIMES)) % 3, 2.0, 0.5)
WHEN = ["start_frame", "peak_frame", "end_frame", "event_peaktime", "row", "col"]


def test_files_maps_and_arrays_give_the_same_events(tmp_path):
    import sunpy.map

    counts = (scene() * EXPOSURES[:, None, None]).astype(np.float32)
    folder = fits_folder(tmp_path, counts, lambda i: POINTING | {"EXPTIME": EXPOSURES[i]})
    files, maps = ssvd.analyse(folder).table(), sorted(maps_in(folder), key=lambda m: m.date)
    arcsec = {"units": "arcsec"}
    coords = {
        "time": TIMES,
        "exposure": ("time", EXPOSURES),
        "x": ("x", 300 + 2 * (np.arange(counts.shape[2]) - 15.5), arcsec),
        "y": ("y", -200 + 2 * (np.arange(counts.shape[1]) - 11.5), arcsec),
    }
    labelled = xarray.DataArray(counts, coords, ("time", "y", "x")).transpose("y", "x", "time")
    assert len(files) == 1
    for given in (maps, sunpy.map.MapSequence(maps), labelled):
        table = ssvd.analyse(given).table()
        assert table[[*WHEN, "hpc_x", "hpc_y"]].equals(files[[*WHEN, "hpc_x", "hpc_y"]])
        assert table["peak_intensity"][0] == pytest.approx(files["peak_intensity"][0])
    for times in (TIMES, Time(TIMES), list(map(str, TIMES))):
        assert ssvd.analyse(scene(), times=times).table()[WHEN].equals(files[WHEN])


def test_an_uneven_cadence():
    seconds = np.cumsum(10 + np.arange(len(TIMES)) % 5)
    utc = TIMES[0] + seconds.astype("timedelta64[s]")
    assert (ssvd.analyse(scene(), times=utc).series()["utc"] == utc).all()
    result = ssvd.analyse(scene(), times=seconds / 60 * units.min)
    assert result.frames.times == pytest.approx(seconds)
    for bad in (utc[:5], utc[::-1], ["soon"] * len(utc)):
        with pytest.raises(InputError, match="time"):
            ssvd.analyse(scene(), times=bad)


def test_what_a_result_gives():
    result = ssvd.analyse(xarray.DataArray(scene(), name="<b>"), bin=2, with_=None)
    (event,) = result.intervals
    top, bottom, left, right = event.place.box
    own = scene()[event.start : event.end + 1, top : bottom + 1, left : right + 1]
    for name in (event, 0, result.table()["id"][0], result.table().iloc[0]):
        assert np.array_equal(result.cutout(name), own)
    assert "&lt;b&gt;" in result._repr_html_()
    assert len(result.plot(panels=["light", "close-up"]).axes) == 2
    assert len(result.plot(panels="light").axes) == 1
    assert result.sparsity_grid()["share"].iloc[-1] == pytest.approx(1)
    for call in (lambda: result.maps(event), result.coordinates):
        with pytest.raises(InputError, match="coordinates"):
            call()
    with pytest.raises(InputError, match="no event 7"):
        result.cutout(7)


def test_no_library_is_imported_until_it_is_needed():
    code = (
        "import sys, numpy, ssvd; ssvd.analyse(numpy.ones((9, 8, 8)));"
        "print(*{'sunpy', 'xarray', 'matplotlib', 'pandas'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == []


def test_the_example_notebook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook = json.loads((Path(__file__).parents[2] / "docs" / "example.ipynb").read_bytes())
    names = {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert names["result"].peaks(0)["delay_seconds"].tolist() == [0, 120]
    assert (tmp_path / "flare.pdf").read_bytes().startswith(b"%PDF")
