"""The released import path of `ssvd.storage.settings_file`."""

from ssvd.storage.settings_file import as_dict, dumps, from_dict, loads

__all__ = ["as_dict", "dumps", "from_dict", "loads"]
