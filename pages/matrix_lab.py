"""The page at /matrix_lab."""

from ssvd.ui import shell
from ssvd.ui.views import lab

shell.show("matrix_lab", lab.render)
