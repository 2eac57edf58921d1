"""The page at /tune."""

from ssvd.ui import shell
from ssvd.ui.views import tune

shell.show("tune", tune.render)
