"""The page at /explore."""

from ssvd.ui import shell
from ssvd.ui.views import explore

shell.show("explore", explore.render)
