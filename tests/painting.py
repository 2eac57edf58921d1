"""A painter whose levels are the values themselves."""

from ssvd.export.contrast import Contrast
from ssvd.export.options import Look
from ssvd.export.painting import Painter


def unstretched(prepared, look=None, contrast=None):
    painter = Painter(prepared, look or Look())
    vars(painter)["contrast"] = contrast or Contrast(0.0, 255.0)
    return painter
