"""The page at /measure."""

from ssvd.ui import shell
from ssvd.ui.views import measure

shell.show("measure", measure.render)
