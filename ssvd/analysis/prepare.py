"""The released import path of `ssvd.scoring.prepare`."""

from ssvd.scoring.prepare import Prepared as Prepared
