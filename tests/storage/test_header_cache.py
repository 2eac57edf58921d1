"""Headers are read once."""

import os
import pickle

import numpy as np
import pytest

import ssvd
from ssvd.readers import load
from ssvd.storage import header_cache
from tests.awkward import FLARE, TIMES, fits_folder, jp2
from tests.synthetic import write_pictures


def jp2_folder(folder):
    for i, (frame, time) in enumerate(zip(FLARE, TIMES, strict=True)):
        (folder / f"{i}.jp2").write_bytes(jp2([frame], [{"DATE-OBS": time}]))


@pytest.fixture
def read(monkeypatch):
    names, plain = [], load.open_parts

    def counted(source, reading):
        names.append(source.name)
        return plain(source, reading)

    for module in (load, header_cache):
        monkeypatch.setattr(module, "open_parts", counted)
    return names


WRITERS = {
    "fits": lambda to: fits_folder(to, FLARE, lambda i: {"EXPTIME": 1 + i % 2}),
    "jp2": jp2_folder,
    "png": lambda to: write_pictures(to, FLARE.astype(np.uint8)),
    "tiff": lambda to: write_pictures(to, FLARE.astype(np.uint8), "tiff"),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_only_a_changed_file_is_opened_again_and_the_result_is_the_same(tmp_path, read, kind):
    WRITERS[kind](tmp_path)
    first, touched = ssvd.analyse(tmp_path), max(tmp_path.iterdir())
    assert len(read) == len(FLARE)
    touched.write_bytes(touched.read_bytes())
    read.clear()
    again = ssvd.analyse(tmp_path, s1=9)
    assert read == [touched.name]
    fresh = ssvd.analyse(tmp_path, s1=9, no_cache=True)
    assert np.array_equal(again.scan.values, fresh.scan.values)
    assert again.table().equals(fresh.table())
    assert again.notes() == first.notes()


def test_another_variable_is_read_anew(tmp_path):
    for i, frame in enumerate(FLARE[:3]):
        np.savez(tmp_path / f"{i}.npz", a=frame, b=2.0 * frame)
    a, b = (ssvd.analyse(tmp_path, variable=name).scan.values for name in "ab")
    assert b == pytest.approx(2 * a)


def test_a_cache_that_was_tampered_with_runs_no_code(tmp_path, home, monkeypatch, read):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(home / "sprung"),)

    monkeypatch.setattr(header_cache, "_pickled", lambda parts: pickle.dumps([Trap()]))
    write_pictures(tmp_path, FLARE[:3].astype(np.uint8))
    for _ in range(2):
        ssvd.analyse(tmp_path)
    assert len(read) == 6
    assert not (home / "sprung").exists()
