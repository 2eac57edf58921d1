"""Matrices and known intervals, as people save them."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from ssvd.readers.matrices import load_matrix
from ssvd.readers.source import Source
from ssvd.solar.labels import read_labels

VALUES = [[1.5, -2.0, 3e-3], [4.0, 5.25, 6.0]]
LABELLED = "gene,é,b,c\nx,1.5,-2,3e-3\ny,4,5.25,6\n"
BARE = "1.5,-2,3e-3\n4,5.25,6\n"

SAVED = {
    "clean": lambda t: t.encode(),
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.encode("utf-16"),
    "utf-16 with no mark": lambda t: t.encode("utf-16-le"),
    "windows": lambda t: t.replace("\n", "\r\n").encode(),
    "old mac": lambda t: t.replace("\n", "\r").encode(),
    "decimal commas": lambda t: t.replace(",", ";").replace(".", ",").encode(),
    "tabs": lambda t: t.replace(",", "\t").encode(),
    "spaces after commas": lambda t: t.replace(",", " , ").encode(),
    "title": lambda t: ("Run 7, March\n\n" + t).encode(),
    "padded title": lambda t: ("My data,,,\n,,,\n" + t).encode(),
    "empty rows": lambda t: ("\n" + t.replace("\n", "\n\n,,\n")).encode(),
    "trailing commas": lambda t: t.replace("\n", ",\n").encode(),
    "quoted": lambda t: "".join(
        '"' + line.replace(",", '","') + '"\n' for line in t.splitlines()
    ).encode(),
    "sep line": lambda t: ("sep=;\n" + t.replace(",", ";")).encode(),
    "comment": lambda t: ("# made by hand, today\n" + t).encode(),
}


def read(tmp_path, content, **options):
    (tmp_path / "m.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return load_matrix(Source(tmp_path / "m.csv", "m.csv"), **options)


@pytest.mark.parametrize("how", SAVED)
def test_a_matrix_however_it_is_saved(tmp_path, how):
    assert read(tmp_path, SAVED[how](BARE)).values.tolist() == VALUES
    matrix = read(tmp_path, SAVED[how](LABELLED))
    assert (matrix.values.tolist(), matrix.row_labels, matrix.col_labels) == (
        VALUES,
        ["x", "y"],
        ["é", "b", "c"],
    )


@pytest.mark.parametrize(
    "text",
    [
        ",0,1,2\n0,1.5,-2,3e-3\n1,4,5.25,6\n",
        "0,1,2\n1.5,-2,3e-3\n4,5.25,6\n",
        "a,b,c\n1.5,-2,3e-3\n4,5.25,6\n",
        '"a","b","c"\n"1",1.5,-2,3e-3\n"2",4,5.25,6\n',
        "x,1.5,-2,3e-3\ny,4,5.25,6\n",
        "gene,2001,2002,2003\nx,1.5,-2,3e-3\ny,4,5.25,6\n",
        ",171,193,211\n10,1.5,-2,3e-3\n20,4,5.25,6\n",
        "id,a,b,c\n1,1.5,-2,3e-3\n2,4,5.25,6\n",
        "  1.5  −2 3e-3\n  4  5.25   6\n",
    ],
)
def test_labels_as_pandas_r_and_people_write_them(tmp_path, text):
    assert read(tmp_path, text).values.tolist() == VALUES


def test_whole_numbers_that_count_up_are_data_unless_the_user_says_otherwise(tmp_path):
    assert read(tmp_path, "1,2,3\n4,5,6\n").values.shape == (2, 3)
    assert read(tmp_path, "1,2,3\n4,5,6\n", labels="both").values.tolist() == [[5, 6]]


def test_thousands_separators(tmp_path):
    assert read(tmp_path, "1.234,5;2\n3;4.000\n").values.tolist() == [[1234.5, 2], [3, 4000]]
    assert read(tmp_path, '"1,234.5",2\n3,"4,000"\n').values.tolist() == [[1234.5, 2], [3, 4000]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,,6\n", "line 2, column 2: the cell is empty"),
        ("1,2,3\n4,x,6\n", "line 2, column 2: 'x' is not a finite number"),
        ("1,2,x\n4,5,6\n", "line 1, column 3: 'x' is not a finite number"),
        (",2.5,3\n4,5,6\n7,8,9\n", "line 1, column 1: the cell is empty"),
        ("#DIV/0!,2.5,3\n4,5,6\n7,8,9\n", "line 1, column 1: '#DIV/0!'"),
        ("a,b,note\n1,2,x\n3,4,5\n", "line 2, column 3: 'x'"),
        ("g,a,b\nx,1,2\ny,3,4\nTotal,4,6\n", "line 4: the last row looks like a total"),
        ("1,2\n3,nan\n", "line 2, column 2: 'nan'"),
        ("1,2,3\n4,5\n6,7,8\n", "line 2: 2 cells, but most have 3"),
        ("1,234;5\n6;7\n", "1,234 could separate thousands or decimals"),
        ("a,b\nc,d\n", "no rows of numbers"),
        ("\n\n", "the file is empty"),
    ],
)
def test_a_matrix_that_cannot_be_trusted(tmp_path, text, message):
    with pytest.raises(ValueError, match=rf"m\.csv.*{message}"):
        read(tmp_path, text)


def test_matrices_in_array_files(tmp_path):
    np.save(tmp_path / "a.npy", VALUES)
    np.savez(tmp_path / "a.npz", cube=np.zeros((4, 4, 4)), a=VALUES)
    scipy.io.savemat(tmp_path / "a.mat", {"n": 3, "a": scipy.sparse.csc_matrix(VALUES)})
    for name in ("a.npy", "a.npz", "a.mat"):
        assert load_matrix(Source(tmp_path / name, name)).values.tolist() == VALUES


UTC = np.datetime64("2011-02-16T14:10:08", "ms") + 12_000 * np.arange(160)
HEK = "fl_goescls,event_starttime,event_peaktime,event_endtime\nM1,{0},{0},{1}\n"


def spans(text, utc=UTC):
    content = text if isinstance(text, bytes) else text.encode()
    return read_labels([("list.csv", content)], (0, 159), utc).spans


@pytest.mark.parametrize("how", SAVED)
def test_known_intervals_however_they_are_saved(how):
    assert spans(SAVED[how](HEK.format("2011-02-16T14:19:00", "2011-02-16T14:29:00"))) == [(45, 94)]
    assert spans(SAVED[how]("start_frame,end_frame,status\n45,94,confirmed\n3,9,dismissed\n")) == [
        (45, 94)
    ]


@pytest.mark.parametrize(
    "times",
    [
        ("2011-02-16 14:19:00.000", "2011-02-16 14:29:00.000"),
        ("2/16/2011 14:19", "2/16/2011 14:29"),
        ("16/02/2011 14:19:00", "16/02/2011 14:29:00"),
        ("16.02.11 14:19", "16.02.11 14:29"),
        ("2/16/11 2:19 PM", "2/16/11 2:29 PM"),
        ("40590.59652778", "40590.60347222"),
    ],
)
def test_times_as_spreadsheets_rewrite_them(times):
    assert spans(HEK.format(*times)) == [(45, 94)]


def test_typed_intervals():
    assert spans("45-94, 120 – 130\n150 to 400; 500-600") == [(45, 94), (120, 130), (150, 159)]
    assert spans("2011-02-16 14:19, 2011-02-16 14:29") == spans("45,94") == [(45, 94)]


@pytest.mark.parametrize(
    ("text", "utc", "message"),
    [
        (
            HEK.format("01/02/2011 14:19", "01/02/2011 14:29"),
            UTC,
            "line 2.*day-first or month-first",
        ),
        (HEK.format("19:00.0", "29:00.0"), UTC, "line 2: '19:00.0' is not a time"),
        (HEK.format("2011-02-16 14:19", "2011-02-16 14:29"), None, "the frames have no times"),
        ("94-45", None, r"it ends \(45\) before it starts"),
        ("start_frame,end_frame\n4,x\n", None, "line 2: 'x' is not a frame number"),
        ("start_frame,end_frame\n-4,9\n", None, "line 2: '-4' is not a frame number"),
        ("a,b\n1,2\n", None, "no intervals found"),
    ],
)
def test_known_intervals_that_cannot_be_trusted(text, utc, message):
    with pytest.raises(ValueError, match=message):
        spans(text, utc)


@pytest.mark.parametrize("how", SAVED)
@pytest.mark.parametrize(
    "text",
    [
        "site,é,b,c\n,kg,kg,m\nx,1.5,-2,3e-3\ny,4,5.25,6\n",
        "site,é,b,c\nunit,[kg],[s],[m]\nx,1.5,-2,3e-3\ny,4,5.25,6\n",
        "é,b,c,site\n1.5,-2,3e-3,x\n4,5.25,6,y\n",
    ],
)
def test_a_row_of_units_and_labels_in_the_last_column(tmp_path, text, how):
    matrix = read(tmp_path, SAVED[how](text))
    assert (matrix.values.tolist(), matrix.row_labels) == (VALUES, ["x", "y"])
    assert matrix.col_labels == ["é", "b", "c"]


def test_a_letter_that_is_not_utf_8_is_marked_and_costs_no_number(tmp_path):
    matrix = read(tmp_path, LABELLED.encode("cp1252"))
    assert (matrix.values.tolist(), matrix.col_labels) == (VALUES, ["\ufffd", "b", "c"])
    assert "Save the file as CSV UTF-8" in matrix.note
