"""The released import path of `ssvd.detection.intervals`."""

from ssvd.detection.intervals import Interval as Interval
from ssvd.detection.intervals import Place as Place
