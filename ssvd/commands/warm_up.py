"""``python -m ssvd.commands.warm_up`` compiles the kernels that every scan needs."""

from __future__ import annotations

import numpy as np

from ssvd.pipeline import analyse


def warm_up() -> None:
    """Scan a few frames of noise."""
    analyse(np.random.default_rng(0).random((16, 99, 99)), s1=20, s2=20, no_cache=True)


if __name__ == "__main__":
    warm_up()
