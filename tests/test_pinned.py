"""The events of some real clips, so that no change of structure can move one unnoticed.

After a change that is meant to move them, ``python -m tests.test_pinned FOLDER`` pins them anew.
"""

import json
import sys
from pathlib import Path

import pytest

import ssvd
from ssvd.results.tables import interval_rows

PINS = Path(__file__).with_name("pinned.json")
RUNS = {
    "M1.6": ("flare_m1.6_2011-02-16.mp4", {"start_time": "2011-02-16T14:10:08", "cadence": 12}),
    "M7.7": ("fulldisk_m7.7_2012-07-19.mp4", {}),
    "C7.6": ("fulldisk_c7.6_2025-09-11.mp4", {}),
    "XRT": ("xrt_c2.6_2013-11-09", {}),
    "two flares, both curves": ("two_flares.gif", {"curve": "both", "sensitivity": 2}),
    "M1.6, the objective": ("flare_m1.6_2011-02-16.mp4", {"curve": "objective"}),
    "a dimming": ("reversed_microflare.gif", {"direction": "dimming"}),
}
# These depend on how a video is decoded or a sum is rounded, and so on the machine.
INEXACT = ("level", "rise_", "strength", "light_percent", "peak_intensity", "background_intensity")


def rows_now(solar, name):
    file, options = RUNS[name]
    rows = interval_rows(ssvd.analyse(solar / file, **options))
    return [{column: value for column, value in row.items() if value is not None} for row in rows]


@pytest.mark.parametrize("name", RUNS)
def test_a_clip_gives_its_pinned_rows(data, lasting_home, name):
    pinned = json.loads(PINS.read_text("utf-8"))[name]
    for now, then in zip(rows_now(data / "solar", name), pinned, strict=True):
        for column, value in then.items():
            expected = pytest.approx(value, rel=0.01) if column.startswith(INEXACT) else value
            assert now[column] == expected, column


if __name__ == "__main__":
    runs = (
        f"{json.dumps(name)}: [\n" + ",\n".join(map(json.dumps, rows_now(Path(sys.argv[1]), name)))
        for name in RUNS
    )
    PINS.write_text("{\n" + "\n],\n".join(runs) + "\n]\n}\n", "utf-8")
