"""The page at /survey."""

from ssvd.ui import shell
from ssvd.ui.views import survey

shell.show("survey", survey.render)
