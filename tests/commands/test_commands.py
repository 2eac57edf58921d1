import json
import socket
import subprocess
import sys

import numpy as np
import pytest

import ssvd
from ssvd.results.evaluation import iou
from tests.synthetic import flare_movie, spans_of


@pytest.fixture
def movie(tmp_path):
    np.save(tmp_path / "a.npy", flare_movie())
    return tmp_path / "a.npy"


def test_the_m16_flare_with_no_options(cli, m16):
    status, out, err = cli("scan", m16)
    ((start, peak, end),) = spans_of(out)
    assert status == 0
    assert iou((start, end), (45, 94)) >= 0.8
    assert abs(peak - 75) <= 3
    assert "binned by 2" in err
    assert "160/160" in err


def test_labels_comparison_and_suggestion(cli, movie):
    _, out, err = cli("scan", movie, "--labels", "25-36, 50-55, 90-99", "--compare", "--suggest")
    assert len(spans_of(out)) == 1
    assert err.count("Found 1 of 2, missed 1, false alarms 0") == 3  # not the maximum
    for text in (
        "Suggested: s1 =",
        "Nuclear norm flags frames",
        "Known 50-55: missed",
        "left out: 1",
    ):
        assert text in err


def test_a_short_sequence_says_so(cli, movie):
    status, out, err = cli("scan", movie, "--last=4", "--suggest", "--lag=2")
    assert (status, spans_of(out)) == (0, [])
    assert err.count("Too short to judge") == 2
    assert "--lag has no effect" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("scan gone.mp4", "gone.mp4: there is no such file"),
        ("scan empty.mp4", "empty.mp4: the file is empty"),
        ("scan damaged.mp4", "damaged.mp4: it is damaged"),
        ("scan blank.npy", "blank.npy: no frame could be scored"),
        ("scan a.npy --s1 33", "a.npy: s1 must be between 1 and 32"),
        ("scan a.npy --s2 0", "s2 must be at least 1"),
        ("scan a.npy --s1 5 --k 6", "k must be between 1 and 5"),
        ("scan a.npy --algorithm leverage", "algorithm must be one of"),
        ("scan a.npy --difference running --stride 60", "this difference needs more than 1"),
        ("solve m.csv --pca 9", "--pca must be between 1 and 2"),
        ("scan a.npy --bin 0", "bin must be at least 1"),
        ("scan a.npy --sensitivity nan", "finite number"),
        ("scan a.npy --cadence 12", "must be given together"),
        ("scan a.npy --labels gone.csv", "gone.csv: it cannot be read"),
        ("scan a.npy --settings empty.mp4", "empty.mp4: it is not valid JSON"),
        ("scan a.npy --out a.npy", "a.npy: it cannot be written"),
        ("scan a.npy --watch", "--watch follows one folder"),
        ("solve a.npy", "not a matrix's"),
        ("solve gone.csv", "gone.csv: it cannot be read"),
        ("solve m.csv --pca 1", "m.csv: Sparse PCA needs a symmetric matrix"),
        ("app gone.mp4", "gone.mp4: there is no such file"),
        ("app --root gone", "--root must be a folder"),
        ("app --port 99999", "--port must be between"),
    ],
)
def test_bad_input_gets_one_message_and_a_failing_status(
    cli, movie, monkeypatch, arguments, message
):
    monkeypatch.chdir(movie.parent)
    for name, content in {
        "empty.mp4": b"",
        "damaged.mp4": b"\0\0\0\x18ftypisom" + bytes(99),
        "m.csv": b"1,2\n3,4",
    }.items():
        (movie.parent / name).write_bytes(content)
    np.save("blank.npy", np.full((3, 5, 5), np.nan))
    status, out, err = cli(*arguments.split())
    assert (status, out) == (1, "")
    assert err.count("ssvd: ") == 1
    assert message in err.splitlines()[-1]


def test_a_port_in_use(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, err = cli("app", "--port", taken.getsockname()[1])
    assert status == 1
    assert "cannot be listened on" in err


@pytest.mark.parametrize("algorithm", ["1", "branch-and-cut"])
def test_solve(cli, tmp_path, algorithm):
    (tmp_path / "m.csv").write_text(";a;b;c\nx;3,5;0;0\ny;0;1;0\nz;0;0;4\n")
    options = ("--s1=2", "--s2=2", "--k=2", "--algorithm", algorithm, "--out", tmp_path / "f.npz")
    found = json.loads(cli("solve", tmp_path / "m.csv", *options)[1])
    assert (found["value"], found["optimal"]) == (7.5, True)
    assert (found["row_labels"], found["col_labels"]) == (["x", "z"], ["a", "c"])
    with np.load(tmp_path / "f.npz") as factors:
        assert np.allclose(factors["U"] * factors["sigma"] @ factors["V"].T, np.diag([3.5, 0, 4]))


@pytest.mark.parametrize("flag", ["--version", "--help", "scan --help"])
def test_help_imports_nothing_heavy(flag):
    run = [sys.executable, "-X", "importtime", "-m", "ssvd", *flag.split()]
    done = subprocess.run(run, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "ssvd.cli" in imported
    assert not imported & {"streamlit", "numba", "numpy"}
    assert ssvd.__version__ in done.stdout or "usage: ssvd" in done.stdout


def test_a_formats_library_is_imported_only_when_needed(movie):
    script = "import sys, ssvd; ssvd.load(sys.argv[1])[0]; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script, movie], capture_output=True, text=True, check=True
    )
    assert not set(done.stdout.split()) & {"astropy", "av", "h5py", "tifffile", "PIL", "numba"}
