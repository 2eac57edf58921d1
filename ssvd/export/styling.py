"""Our Matplotlib settings, in place of the user's. Importing this imports Matplotlib."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.text import Text

from ssvd.export.lettering import drawable

_OURS = {
    "font.size": 8, "axes.titlesize": 7.5, "legend.fontsize": 7, "pdf.fonttype": 42,
    "ps.fonttype": 42, "date.converter": "concise", "svg.hashsalt": "ssvd",
    "text.parse_math": False, "axes.formatter.useoffset": False,
}  # fmt: skip
_DEFAULTS = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
_DRAWING = threading.RLock()  # Matplotlib's settings and fonts are shared by all threads


@contextlib.contextmanager
def styled(more: dict[str, Any] | None = None) -> Iterator[None]:
    """Hold Matplotlib, with its own defaults, our settings and any more."""
    with _DRAWING, matplotlib.rc_context(_DEFAULTS | _OURS | (more or {})):  # type: ignore[arg-type]
        yield


def replace_undrawable(figure: Figure) -> None:
    """Replace the characters that the font lacks, of which Matplotlib would warn."""
    for text in figure.findobj(Text):
        text.set_text(drawable(text.get_text()))


class StyledFigure(Figure):
    """A figure that keeps our settings when a notebook shows or saves it later."""

    def savefig(self, *args: Any, **options: Any) -> None:
        """Save it, with TrueType fonts."""
        with styled():
            super().savefig(*args, **options)

    def draw(self, renderer: Any) -> None:
        """Draw it. Ticks and their labels are only made now."""
        with styled():
            super().draw(renderer)
