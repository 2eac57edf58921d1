"""The released import path of `ssvd.Result`."""

from ssvd.result import Result as Result
