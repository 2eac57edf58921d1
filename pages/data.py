"""The page at /data."""

from ssvd.ui import shell
from ssvd.ui.views import data

shell.show("data", data.render)
