"""A list or a file of flux is read rightly or refused, and what was understood is said.

All rows here are made up. Only their layouts are those of published lists.
"""

import csv
import gzip
import io
import itertools
import json
import subprocess
import sys

import h5py
import numpy as np
import pytest

import ssvd
from ssvd.errors import InputError
from ssvd.solar.flux_files import read_samples
from ssvd.solar.labels import read_list
from ssvd.solar.limits import FLUX, LISTS, LONGEST_LINE
from tests.synthetic import flare_movie, rows_of

T = "2011-02-16T14:{}:00".format
START, PEAK, END = (np.datetime64(T(minute)) for minute in (14, 15, 16))
# Name: the text, and the flare's class, region and location.
LAYOUTS = {
    "Fermi GBM": (
        "Fermi GBM Solar Flare List\n\n"
        "   Flare        Start time         Peak      End      Dur     Peak     Total"
        "   Sunward    Trigger    RHESSI\n"
        "                                                       s      c/s      Counts"
        "  Detectors              Flare #\n\n"
        "110216_1414  16-Feb-2011 14:14:00  14:15:00  14:16:00  120    8120   301200"
        "  n5 n1 n3 n0  bn110216593  11021640\n",
        (None, None, None),
    ),
    "Plutino": (
        "singleID,multipleID,tstart,tpeak,tend,BG_flux,peak_flux,fclass,flux_integral\n"
        f"7,5,{T(14)},{T(15)},{T(16)},4e-7,1.6e-5,M1.6,0.0048\n",
        ("M1.6", None, None),
    ),
    "RibbonDB": (
        "KEY,TSTART,TPEAK,TFINAL,IXPEAK,LAT,LON,ARNUMBER,PHI_AR,PHI_RBN\n"
        f"20110216_1414_11158_M1.6,{T(14)},{T(15)},{T(16)},1.6e-5,-20,32,11158,3e22,2e21\n",
        ("M1.6", 11158, "S20W32"),
    ),
    "Kanzelhöhe": (
        "Date\tBegin\tMax.\tEnd\tPosition\t\tType\n\tUTC\tUTC\tUTC\tLat.\tLong.\t\n"
        "2011-02-16\t14:14\t14:15\t14:16\tS20\tW32\t1F\n",
        (None, None, "S20W32"),
    ),
    "STIX": (
        "start_UTC,end_UTC,peak_UTC,4-10 keV,10-15 keV,att_in,hpc_x_solo,hpc_y_solo,hgs_lon,"
        "hgs_lat,light_travel_time,GOES_class_time_of_flare\n"
        f"{T(14)},{T(16)},{T(15)},900,80,False,-600,100,32,-20,4.0,M1.6\n",
        ("M1.6", None, "S20W32"),
    ),
    "SolarSoft": (
        f"GEV_START,GEV_PEAK,GEV_END,GOES_CLASS,AIA_LOC\n{T(14)},{T(15)},{T(16)},M1.6,S20W32\n",
        ("M1.6", None, "S20W32"),
    ),
    "sunpy": (
        ",event_date,start_time,peak_time,end_time,goes_class,goes_location,noaa_active_region\n"
        f'0,2011-02-16,{T(14)},{T(15)},{T(16)},M1.6,"(32, -20)",11158\n',
        ("M1.6", 11158, "S20W32"),
    ),
    "SPEARHEAD": (
        "Event,Proton onset,SXR start,SXR peak,SXR end,SXR peak flux,SXR position,CME speed\n"
        f"3,2011-02-16T15:40:00,{T(14)},{T(15)},{T(16)},1.6e-5,S20W32,700\n",
        ("M1.6", None, "S20W32"),
    ),
}


def flare_in(content, **options):
    content = content.encode() if isinstance(content, str) else content
    (flare,) = read_list("a.csv", content, **options).flares
    assert (flare.start, flare.peak, flare.end) == (START, PEAK, END)
    return flare.goes_class, flare.region, flare.position and flare.position.location


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_published_layout(name):
    text, expected = LAYOUTS[name]
    assert flare_in(text) == expected


SAVED = {
    "with a byte-order mark": lambda text: text.encode("utf-8-sig"),
    "as UTF-16 with tabs": lambda text: redelimited(text, "\t").encode("utf-16"),
    "with semicolons and decimal commas": lambda text: redelimited(text, ";", ","),
    "by Windows": lambda text: text.replace("\n", "\r\n"),
    "below a title": lambda text: f"Flares from 2011-02-16 on\nDate: 2011-03-01,,\n\n{text}",
    "with empty rows": lambda text: text.replace("\n", "\n,,\n"),
    "in capitals": lambda text: text.upper(),
    "with no last newline": lambda text: text.rstrip(),
    "with its columns reversed": lambda text: redelimited(text, ",", step=-1),
    "packed": lambda text: gzip.compress(text.encode()),
}


def redelimited(text, delimiter, decimal=".", step=1):
    rows = (
        [cell.replace(".", decimal) for cell in row][::step]
        for row in csv.reader(text.splitlines())
    )
    csv.writer(out := io.StringIO(), delimiter=delimiter, lineterminator="\n").writerows(rows)
    return out.getvalue()


@pytest.mark.parametrize("name", ["STIX", "SolarSoft", "sunpy"])
@pytest.mark.parametrize("how", SAVED)
def test_a_list_however_it_is_saved(name, how):
    text, expected = LAYOUTS[name]
    assert flare_in(SAVED[how](text)) == expected


@pytest.mark.parametrize(
    ("name", "cell"),
    [("10830", "3"), ("in", "y"), ("", "7"), ("peak_counts", "40590"), ("cme_start", T(50)),
     ("carrington_lon", "40"), ("end of the remark", "none"), ("position", "(12, 30)")],
)  # fmt: skip
def test_a_column_that_is_not_needed_spoils_nothing(name, cell):
    text = f'{name},start,gev_peak,gev_end,lat\n"{cell}",{T(14)},{T(15)},{T(16)},-20\n'
    assert flare_in(text) == (None, None, None)


def test_a_spreadsheets_dates_count_under_a_name_with_a_prefix():
    days = (40590 + (14 * 60 + minute) / 1440 for minute in (14, 15, 16))
    assert flare_in(f"GEV_START,GEV_PEAK,GEV_END\n{','.join(map(str, days))}\n")[0] is None


def test_what_was_understood_is_said():
    assert read_list("a.csv", LAYOUTS["SolarSoft"][0].encode()).summary() == (
        "a.csv: it lists 1 flare(s), from 2011-02-16 14:14 to 2011-02-16 14:16 UTC. It takes the "
        "start from “GEV_START”, peak from “GEV_PEAK”, end from “GEV_END”, class from "
        "“GOES_CLASS”, location from “AIA_LOC”."
    )
    bare = read_list("a.csv", f"{T(14)},{T(16)}\n".encode()).summary()
    assert bare.endswith("from column 2. No column gives the class or the place.")


UNKNOWN = f"Gemeldet,Beginn,Höhepunkt,Ende\n2011-03-09T08:00:00,{T(14)},{T(15)},{T(16)}\n"
CORRECTED = {"Beginn": "start", "3": "peak", "list.csv:ende": "end"}


@pytest.mark.parametrize(
    "row",
    [
        f"{T(14)},2011-05-01T10:00:00",
        "2514-02-16T14:14:00,2514-02-16T14:16:00",
        f"{T(20)},{T(14)},{T(30)}",
    ],
)
def test_a_guess_that_the_rows_do_not_bear_out_is_refused(row):
    with pytest.raises(InputError, match="its columns had to be guessed") as caught:
        read_list("a.csv", f"{row}\n".encode() * 3)
    assert caught.value.option == "column"


def test_a_flag_corrects_a_column_and_is_kept_in_the_settings(cli, tmp_path):
    np.save(movie := tmp_path / "a.npy", flare_movie())
    (listed := tmp_path / "list.csv").write_text(UNKNOWN, "utf-8")
    flags = ["--start-time", T("09"), "--cadence", 12, "--labels", listed]
    assert cli("scan", movie, *flags)[0] == 1
    flags += [f"--column={column}={meaning}" for column, meaning in CORRECTED.items()]
    _, out, err = cli("scan", movie, *flags, "--out", tmp_path)
    assert rows_of(out)[0]["noaa_peaktime"] == T(15)
    assert "start from “Beginn”, peak from “Höhepunkt”, end from “Ende”" in err
    again = ssvd.analyse(movie, settings=tmp_path / "settings.json")
    assert again.table()["noaa_endtime"].tolist() == [T(16)]
    assert "there is no column 'Anfang'" in cli("scan", movie, *flags, "--column=Anfang=start")[2]
    assert "none is given" in cli("scan", movie, "--column=1=start")[2]


def flux_table(names, first="2014-10-24T21:00", step=60, flags=(0, 0, 0)):
    cells = {"xrsa": 1e-7, "remark": "ok"}
    lines = [",".join(names)]
    for n, flag in enumerate(flags):
        time = str(np.datetime64(first, "s") + n * step)
        own = {
            "": time,
            "when": time,
            "time": time,
            "date": time[:10],
            "UT": time[11:],
            "xrsb_quality": flag,
        }
        lines.append(",".join(str((cells | own).get(name, (n + 1) * 1e-6)) for name in names))
    return "\n".join(lines) + "\n"


def samples(text):
    return read_samples("a.csv", text.encode() if isinstance(text, str) else text)


@pytest.mark.parametrize("flux", ["xrsb", "GOES15_xrsb_flux", "XRS-B (W/m2)", "Flux 1-8 A", "flux"])
@pytest.mark.parametrize("clock", [("",), ("when",), ("date", "UT"), ("date", "time")])
def test_flux_columns_are_found_by_name_in_any_order(flux, clock):
    for names in itertools.permutations([*clock, flux, "xrsa", "xrsb_quality"]):
        read = samples(flux_table(names))
        assert read.values.tolist() == pytest.approx([1e-6, 2e-6, 3e-6])
        assert read.times[1] == np.datetime64("2014-10-24T21:01")


@pytest.mark.parametrize("names", [("when", "xrsa", "xrsb", "xrsb_quality"), ("time", "B_AVG")])
@pytest.mark.parametrize("how", SAVED)
def test_flux_however_it_is_saved(names, how):
    read = samples(SAVED[how](flux_table(names)))
    assert read.values[read.good].tolist() == pytest.approx([1e-6, 2e-6, 3e-6])


@pytest.mark.parametrize(
    ("first", "step", "good"),
    [
        ("2014-10-24", 60, [0, 8, 16]),
        ("2022-10-24", 60, [0, 4, 8, 16]),
        ("2014-10-24", 2, [0]),
    ],
)
def test_a_flag_means_what_the_satellites_mask_says(first, step, good):
    flags = np.array([0, 1, 2, 4, 8, 16, 17])
    read = samples(flux_table(("time", "xrsb", "xrsb_quality"), first, step, flags))
    assert flags[read.good].tolist() == good


def too_many_samples(limits):
    with h5py.File(out := io.BytesIO(), "w") as file:
        for name in ("time", "xrsb_flux") if limits is FLUX else ("time", "status", "flare_class"):
            file.create_dataset(name, (10**10,), "f8", chunks=(10**4,))
    return out.getvalue()


PAST_A_LIMIT = {
    "bytes": lambda limits: b"7" * (limits.size + 1),
    "packed bytes": lambda limits: gzip.compress(b"0" * 2**24, 1) * 200,
    "rows": lambda limits: b"1,2\n" * (limits.rows + 1),
    "entries": lambda limits: b"[" + b"{}," * (limits.rows + 1) + b"{}]",
    "line": lambda limits: b"start,end\n" + b"1," * LONGEST_LINE,
    "samples": too_many_samples,
}
_UNDER_A_CAP = """
import resource, sys, ssvd.cli, ssvd.commands.scan, h5py, psutil
room = psutil.Process().memory_info().vms + 600 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (room, room))
_, movie, flag, *files = sys.argv
print([ssvd.cli.main(["scan", movie, "--no-cache", flag, file]) for file in files])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
@pytest.mark.parametrize(("flag", "limits"), [("--labels", LISTS), ("--goes", FLUX)])
def test_input_past_a_limit_is_refused_under_a_cap_on_memory(tmp_path, flag, limits):
    np.save(tmp_path / "a.npy", flare_movie(20))
    for name, make in PAST_A_LIMIT.items():
        (tmp_path / name).write_bytes(make(limits))
    run = [sys.executable, "-c", _UNDER_A_CAP, "a.npy", flag, *PAST_A_LIMIT]
    done = subprocess.run(run, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout) == [1] * len(PAST_A_LIMIT)
    for name, line in zip(PAST_A_LIMIT, done.stderr.splitlines(), strict=True):
        assert line.startswith(f"ssvd: {name}: it is past the limit of")
