"""The page at /explore."""

from ssvd.ui import explore, shell

shell.show("explore", explore.render)
