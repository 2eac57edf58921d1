"""One synthetic flare, as catalogues and people write it."""

import gzip
import json

import pytest

from ssvd.solar.labels import read_labels, read_list
from tests.awkward import DAILY
from tests.readers.test_tables import SAVED
from tests.solar.test_catalogues import HEK, M16, REPORT, brief, day, listed

TIMES, CLASSED = (*M16[:3], None, None, None), (*M16[:4], None, None)
TABLES = {
    'GSTART,GEND,GPEAK,CLASS,LOC,NOAA_AR\n"16-Feb-2011 14:14:00",16-Feb-2011 14:16:00,'
    "16-Feb-2011 14:15:00,M1.6,S20W32,11158\n": M16,
    "Event#,Start,Stop,Peak,GOES Class,Derived Position\n"
    "1,2011/02/16 14:14:00,14:16:00,14:15:00,M1.6,S20W32 ( 1158 )\n": M16,
    "Date,Start (UT),Max (UT),End (UT),X-ray class,AR,Lat,Lon\n"
    "16 Feb 2011,1414,1415,1416,m1.6,1158,S20,W32\n": M16,
    "year,month,day,begin,max,end,class,magnitude,NOAA,AR location\n"
    "2011,2,16,14:14,14:15,14:16,M,1.6,AR 11158,20S 32W\n": M16,
    "time_start,time_peak,time_end,nar,lat_hg,long_hg,long_carr,xray_class\n"
    "2011-02-16T14:14:00,2011-02-16T14:15:00,2011-02-16T14:16:00,11158,-20,32,33.7,M1.6\n": M16,
    "start_UTC,end_UTC,peak_UTC,hpc_x_solo,hpc_y_solo,hgs_lon,hgs_lat\n"
    "2011-02-16 14:14,2011-02-16 14:16,2011-02-16 14:15,-900,5,32,-20\n": (*TIMES[:5], "S20W32"),
    "tstart,tpeak,tend,peak_flux\n2011-02-16 14:14,14:15,14:16,1.67e-5\n": CLASSED,
    "start_date,start_time,peak_time,end_date,end_time\n"
    "2011-02-16,14:14,14:15,2011-02-16,14:16\n": TIMES,
    "start,peak,end\n40590.5930555556,40590.59375,40590.5944444444\n": TIMES,
    "start_mjd,peak_mjd,end_mjd\n55608.593055556,55608.59375,55608.594444445\n": TIMES,
    "date,start,peak,end\n20110216,141400,141500,141600\n": TIMES,
    "date,start,peak,end\n2/16/2011 0:00,2:14 PM,2:15 PM,2:16 PM\n": TIMES,
    "2011-02-16,1414,1415,1416,M1.6\n": CLASSED,
    "2011-02-16,14:14,14:16,14:15,M1.6\n": CLASSED,
    "date,start,end\n2011-02-16,0024,0041\n": ("16T00:24", None, "16T00:41", None, None, None),
    "2011-02-16,0024,0041\n": ("16T00:24", None, "16T00:41", None, None, None),
    "date,start,peak,end\n2011-02-16,23:50,23:59,00:10\n": (
        "16T23:50",
        "16T23:59",
        "17T00:10",
        None,
        None,
        None,
    ),
    "start,peak,class\n2011-02-16 14:14,14:15,M1.6\n": (
        "16T14:14",
        "16T14:15",
        "16T14:15",
        "M1.6",
        None,
        None,
    ),
    "time,class\n2011-02-16 14:14,M1.6\n": ("16T14:14", None, "16T14:24", "M1.6", None, None),
    "start,peak,end,longitude,latitude\n2011-02-16 14:14,14:15,14:16,358,-20\n": (
        *TIMES[:5],
        "S20E02",
    ),
}
ALIGNED = """\
Synthetic hard X-ray flares      Generated 1-Mar-2011 00:00
Total # flares: 1   Time range: 16-Feb-2011 00:00:00.000 - 17-Feb-2011 00:00:00.000

     Flare           Start time     Peak      End   Dur   Peak  X Pos  Y Pos     AR  Flags
                                                      s    c/s   asec   asec

  11021601 16-Feb-2011 14:14:00 14:15:00 14:16:00   120    900    485   -238   1158  A0 P1

Notes: A0 - In attenuator state 0, for 4 s or more
"""
STAMPS = [f"2011-02-16T14:{minute}Z" for minute in (14, 15, 16)]


def flares(text):
    labels = listed(text, day("2011-02-16", 2))
    assert "cannot be read" not in " ".join(labels.notes)
    return list(map(brief, labels.flares))


@pytest.mark.parametrize("text", TABLES)
def test_columns_are_found_by_meaning(text):
    assert flares(text) == [TABLES[text]]
    assert flares(gzip.compress(text.replace(",", ";").encode("utf-16"))) == [TABLES[text]]


def test_a_table_that_is_aligned_with_blanks():
    assert flares(ALIGNED) == [(*M16[:3], None, 11158, None)]
    assert str(read_list("a", ALIGNED.encode()).flares[0].position) == "(485″, -238″)"


def test_json_of_donki_swpc_and_pandas():
    donki = dict(zip(("beginTime", "peakTime", "endTime"), STAMPS, strict=True))
    donki |= {"classType": "M1.6", "sourceLocation": "S20W32", "activeRegionNum": 11158}
    swpc = dict(zip(("begin_datetime", "max_datetime", "end_datetime"), STAMPS, strict=True))
    swpc |= {"bin": 7, "region": 1158}
    edited = [
        swpc | {"type": "XRA", "particulars1": "M1.6", "location": None},
        swpc | {"type": "FLA", "particulars1": "1F", "location": "S20W32"},
    ]
    columns = {key: {"0": value} for key, value in donki.items()} | {
        "endTime": {"0": 1297865760000}
    }
    for document in ([donki], {"flares": [donki]}, edited, columns):
        assert flares(json.dumps(document)) == [M16]


@pytest.mark.parametrize(
    ("text", "scale"),
    [
        (DAILY, "operational"),
        (DAILY.replace("G15", "G16"), "science"),
        (HEK, "operational"),
        (HEK.replace("2011", "2024"), "science"),
        ("begin_time,max_class,satellite\n2019-12-20T01:00Z,C1.0,15\n", "operational"),
        (
            "time,start_time,xrsb_irrad,flare_class\n1999-01-01 01:05,1999-01-01 01:00,1e-6,C1.0\n",
            "science",
        ),
    ],
)
def test_the_scale_goes_by_source_satellite_or_date(text, scale):
    assert {flare.scale for flare in read_list("a", text.encode()).flares} == {scale}


def test_noaas_marks_large_fluences_and_dates_of_transit():
    marked = "31777110216  1414B1416A1415US20W321F" + " " * 23 + "M 16    GOES 1.4E00  11158\n"
    dated = "31777110216  1514 1516 1515" + " " * 32 + "C 11    GOES 1.6E-03       1102 7.5\n"
    for text in (marked + dated, " ".join(marked.split()) + "\n" + " ".join(dated.split()) + "\n"):
        assert flares(text) == [M16, ("16T15:14", "16T15:15", "16T15:16", "C1.1", None, None)]
    assert M16 in flares(DAILY.replace("4.8E-03", "1.4E00 "))


@pytest.mark.parametrize("how", SAVED)
@pytest.mark.parametrize(
    "odd", ["2011-02-16 23:55,,2011-02-16 00:05,B3.0", "2011-02-30 01:00,,,B3.0", ",,,B3.0"]
)
def test_an_odd_row_is_left_out_and_named(odd, how):
    labels = listed(SAVED[how](f"{HEK}{odd},0,1,1,SWPC\n"), day("2011-02-16"))
    assert list(map(brief, labels.flares)) == [M16]
    assert "cannot be read are left out: 1. The first is line" in labels.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,end\n0024,0041\n", "looks like a time of day"),
        ("start,end\n14:14,14:16\n", "has no date"),
        ("date,start,end\n02/03/2011,14:14,14:16\n", "day-first or month-first"),
        ("<!DOCTYPE html><p>Not found", "a web page"),
    ],
)
def test_what_cannot_be_told_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        flares(text)


def test_several_lists_are_one_and_a_flare_in_each_of_them_is_one_flare():
    second = "1000 + 1414 1415 1417 G14 5 XRA 1-8A M1.7 1.0E-03 1158\n"
    files = [("a", (DAILY + second).encode()), ("b", REPORT.encode()), ("c", HEK.encode())]
    labels = read_labels(files, (840, 900), day("2011-02-16"))
    assert (labels.name, list(map(brief, labels.flares))) == ("a, b, c", [M16])
