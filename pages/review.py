"""The page at /review."""

from ssvd.ui import shell
from ssvd.ui.views import review

shell.show("review", review.render)
