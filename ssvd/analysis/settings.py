"""The released import path of `ssvd.settings`."""

from ssvd.settings import Preparation as Preparation
from ssvd.settings import Scoring as Scoring
from ssvd.settings import Settings as Settings
