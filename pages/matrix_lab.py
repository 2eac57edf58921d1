"""The page at /matrix_lab."""

from ssvd.ui import lab, shell

shell.show("matrix_lab", lab.render)
