"""The released import path of the settings."""

from ssvd.scoring.options import Preparation, Scoring
from ssvd.settings import Settings

__all__ = ["Preparation", "Scoring", "Settings"]
