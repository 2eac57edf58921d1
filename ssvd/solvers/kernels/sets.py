"""Candidates' rows or columns as bits, which tell quickly how two candidates differ."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from ssvd.solvers.kernels.compiled import kernel, subkernel
from ssvd.solvers.kernels.singles import Indices

Bits = NDArray[np.uint64]

_MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio


def _lowest_bit(typing: Any, word: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(types.boolean, True))

    return types.intp(types.uint64), lower


lowest_bit: Any = intrinsic(_lowest_bit)


@kernel
def set_bits(chosen: Indices, bits: Bits) -> None:
    """Turn each line of rising indices into a line of ``bits``, which must be zeros."""
    for c in range(len(chosen)):
        word, last = np.uint64(0), np.uint32(0)
        for t in range(chosen.shape[1]):
            index = np.uint32(chosen[c, t])
            place = np.uint32(index >> 6)
            word &= np.uint64(0) - np.uint64(place == last)
            word |= np.uint64(1) << np.uint64(index & 63)
            bits[c, place], last = word, place


@subkernel
def only_in(bits: Bits, one: int, other: int, out: Indices) -> int:
    """List the indices that line ``one`` has and line ``other`` lacks. Returns how many.

    The line -1 has none.
    """
    count = 0
    for place in range(bits.shape[1] if one >= 0 else 0):
        word = bits[one, place] & ~bits[other, place] if other >= 0 else bits[one, place]
        while word:
            out[np.uint32(count)] = 64 * place + lowest_bit(word)
            word &= word - np.uint64(1)
            count += 1
    return count


@kernel
def distinct(row_bits: Bits, row_mask: Bits, col_bits: Bits, col_mask: Bits) -> NDArray[np.intp]:
    """Return the candidates that differ from every earlier one, within the masks' one line."""
    room = 2 * len(row_bits)
    table, firsts, count = np.zeros(room, np.intp), np.empty(len(row_bits), np.intp), 0
    for c in range(len(row_bits)):
        code = _hashed(col_bits, col_mask, c, _hashed(row_bits, row_mask, c, np.uint64(0)))
        slot = np.intp(code % np.uint64(room))
        while table[slot]:
            other = table[slot] - 1
            if not (_differ(row_bits, row_mask, c, other) or _differ(col_bits, col_mask, c, other)):
                break
            slot = (slot + 1) % room
        else:
            table[slot], firsts[count] = c + 1, c
            count += 1
    return firsts[:count]


@subkernel
def _hashed(bits: Bits, mask: Bits, line: int, code: np.uint64) -> np.uint64:
    for place in range(bits.shape[1]):
        code = (code ^ (bits[line, place] & mask[0, place])) * _MIXER
        code ^= code >> np.uint64(32)
    return code


@subkernel
def _differ(bits: Bits, mask: Bits, one: int, other: int) -> bool:
    changed = np.uint64(0)
    for place in range(bits.shape[1]):
        changed |= (bits[one, place] ^ bits[other, place]) & mask[0, place]
    return bool(changed)
