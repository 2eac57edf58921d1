"""The released import path of `ssvd.storage.cache`."""

from ssvd.storage.cache import Cache, ScanMemory

__all__ = ["Cache", "ScanMemory"]
