"""The released import path of `ssvd.storage.reviews`."""

from ssvd.storage.reviews import Review, Reviews

__all__ = ["Review", "Reviews"]
