"""The manual's examples run, its links lead somewhere, and its reference is complete."""

import doctest
import inspect
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

import ssvd
from ssvd.commands.arguments import parser
from ssvd.measuring import light_curves, peaks, slits
from ssvd.results.tables import COLUMNS
from tests.synthetic import flare_movie, write_fits, write_video

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCKS = sorted(
    {
        commands
        for page in PAGES
        for block in re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
        if (commands := tuple(line for line in block.splitlines() if line.startswith("ssvd ")))
    }
)


@pytest.fixture
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_video("movie.mp4", flare_movie(), "libx264", "yuv420p", options={"crf": "5"})
    shutil.copy("movie.mp4", "movie_171.mp4")
    Path("clips").mkdir()
    for name in ("first", "second"):
        shutil.copy("movie.mp4", f"clips/{name}.mp4")
    Path("aia").mkdir()
    for i, frame in enumerate(flare_movie(20)):
        write_fits(f"aia/{i}.fits", frame)
    Path("settings.json").write_text('{"format": 1, "scoring": {"k": 3}}')
    Path("hek.csv").write_text("event_starttime,event_endtime\n2011-02-16 14:15,2011-02-16 14:17")
    flux = [
        {"time_tag": f"2011-02-16T14:{minute}:00Z", "energy": "0.1-0.8nm", "flux": 1e-6}
        for minute in range(10, 23)
    ]
    Path("xrays.json").write_text(json.dumps(flux))
    Path("matrix.csv").write_text("2,0,1\n0,2,0\n1,0,2\n")


@pytest.mark.usefixtures("_files", "services")
@pytest.mark.parametrize("commands", BLOCKS, ids=lambda commands: commands[-1])
def test_commands(cli, commands):
    for line in commands:
        arguments = shlex.split(line, comments=True)[1:]
        args = parser().parse_args(arguments)
        # Servers, watchers and clusters do not end or are elsewhere; they have their own tests.
        if args.command not in (None, "app") and not {"--watch", "--scheduler"} & set(arguments):
            status, out, err = cli(*arguments)
            assert (status, bool(out)) == (0, True), err


@pytest.mark.usefixtures("_files")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if ">>>" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_python_examples(page):
    assert doctest.testfile(str(page), module_relative=False, encoding="utf-8").failed == 0


def test_links():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles]


def test_the_reference_names_every_flag_option_and_column(capsys):
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    for command in ("app", "scan", "fetch", "solve"):
        with pytest.raises(SystemExit):
            parser().parse_args([command, "--help"])
        for flag in set(re.findall(r"\[(--[\w-]+)", capsys.readouterr().out)):
            assert f"`{flag}" in reference
    steps = (ssvd.load, ssvd.scan, ssvd.detect, ssvd.solve, ssvd.sparse_pca)
    for function in (ssvd.analyse, ssvd.fetch, *steps):
        for name, parameter in inspect.signature(function).parameters.items():
            assert parameter.kind != parameter.KEYWORD_ONLY or f"`{name}`" in reference
    exports = (ROOT / "docs" / "exports.md").read_text("utf-8")
    assert all(f"`{column}`" in exports for column in COLUMNS)
    for table in (light_curves, peaks, slits):
        assert [column for column in table.COLUMNS if f"`{column}`" not in exports] == []
