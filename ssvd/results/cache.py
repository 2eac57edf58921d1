"""The released import path of `ssvd.storage.cache` and `ssvd.storage.scores`."""

from ssvd.storage.cache import Cache
from ssvd.storage.scores import ScanMemory

__all__ = ["Cache", "ScanMemory"]
