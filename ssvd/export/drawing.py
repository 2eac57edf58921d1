"""What a `Result` needs of the exports, which are slow to import and depend on it."""

from __future__ import annotations

from typing import Any

from ssvd.export.bundle import EXPORTS
from ssvd.export.figure import figure_files, figure_of
from ssvd.export.options import Composition, Look
from ssvd.results.result import Result


def files(
    result: Result, look: Look | None = None, chosen: Composition | None = None
) -> dict[str, bytes]:
    """Return every file of ``--out``."""
    asked = (result, look or Look(), chosen or Composition())
    figures = {f"figure.{kind}": content for kind, content in figure_files(*asked).items()}
    return {each.file: figures.get(each.file) or each.make(*asked) for each in EXPORTS}


def plot(result: Result, colours: str | None, **chosen: Any) -> Any:
    """Return the figure."""
    return figure_of(result, Look(colours) if colours else Look(), Composition.of(**chosen))
