"""The page at /data."""

from ssvd.ui import data, shell

shell.show("data", data.render)
