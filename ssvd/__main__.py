"""``python -m ssvd``."""

import sys

from ssvd.cli import main

if __name__ == "__main__":
    sys.exit(main())
