"""The page at /review."""

from ssvd.ui import review, shell

shell.show("review", review.render)
