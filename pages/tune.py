"""The page at /tune."""

from ssvd.ui import shell, tune

shell.show("tune", tune.render)
