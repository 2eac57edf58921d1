"""What a killed write leaves behind."""

import os
import subprocess
import sys

from ssvd.storage.files import write_all

WRITER = """
import os, pathlib, sys
from ssvd.storage.files import write_all
os.fsync = lambda descriptor: input("writing\\n")
write_all(pathlib.Path(sys.argv[1]), {"theirs": b"1"})
"""


def paused_writer(folder):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    writer = subprocess.Popen([sys.executable, "-c", WRITER, folder], **pipes)
    assert writer.stdout.readline() == "writing\n"
    return writer


def test_the_next_write_clears_a_killed_one_and_nothing_else(tmp_path):
    with paused_writer(tmp_path) as writer:
        writer.kill()
    assert len(list(tmp_path.glob(".*.part"))) == 1
    (tmp_path / ".download.part").touch()
    write_all(tmp_path, {"ours": b"2"})
    assert sorted(os.listdir(tmp_path)) == [".download.part", "ours"]


def test_a_write_in_progress_is_left_alone(tmp_path):
    with paused_writer(tmp_path) as writer:
        write_all(tmp_path, {"ours": b"2"})
        writer.communicate("\n")
    assert (writer.returncode, sorted(os.listdir(tmp_path))) == (0, ["ours", "theirs"])
