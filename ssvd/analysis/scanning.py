"""The released import path of `ssvd.scoring.scanning`."""

from ssvd.scoring.scanning import Scan as Scan
from ssvd.scoring.scanning import fill as fill
from ssvd.scoring.scanning import scan as scan
