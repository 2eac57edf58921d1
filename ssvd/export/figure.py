"""A figure for a paper, two columns wide: pictures of an event above, and curves below."""

from __future__ import annotations

import io
import string
import textwrap
from collections.abc import Sequence
from typing import Any

from ssvd.errors import InputError
from ssvd.export.charts import draw_curves
from ssvd.export.figure_pictures import picture_panels
from ssvd.export.options import Composition, Look
from ssvd.export.subject import Subject
from ssvd.export.timeline import compared_panels, timeline_of
from ssvd.results.analysis import Analysis

KINDS = ("pdf", "svg", "png")
_WIDTH, _ROW = 7.1, 1.25  # inches
_TITLE_LETTERS = 92  # that fit above the pictures of one line
_ACROSS = 3
_SCREEN_DPI = 160
_OPTIONS: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
    "png": {"pil_kwargs": {"compress_level": 3}},
}


def figure_file(
    analysis: Analysis, look: Look, kind: str, chosen: Composition | None = None
) -> bytes:
    """Return the figure as one of `KINDS`. The same result gives the same bytes."""
    return figure_files(analysis, look, chosen, [kind])[f"figure.{kind}"]


def figure_files(
    analysis: Analysis, look: Look, chosen: Composition | None, kinds: Sequence[str] = KINDS
) -> dict[str, bytes]:
    """Return the figure as several files, by name. They share its layout, which is slow to find."""
    from ssvd.export.styling import styled

    files = {}
    with styled():
        figure = figure_of(analysis, look, chosen)
        figure.get_layout_engine().execute(figure)
        figure.set_layout_engine(None)
        for kind in kinds:
            figure.savefig(out := io.BytesIO(), format=kind, dpi=300, **_OPTIONS[kind])
            files[f"figure.{kind}"] = out.getvalue()
    return files


def preview(analysis: Analysis, look: Look, chosen: Composition) -> bytes:
    """Return the figure as a PNG file for the screen."""
    figure_of(analysis, look, chosen).savefig(out := io.BytesIO(), format="png", dpi=_SCREEN_DPI)
    return out.getvalue()


def figure_of(analysis: Analysis, look: Look, chosen: Composition | None = None) -> Any:
    """Return it as Matplotlib's. A panel that there is nothing for is left out."""
    from ssvd.export.styling import StyledFigure, replace_undrawable, styled

    chosen = chosen or Composition()
    subject = Subject.of(analysis, chosen.event)
    curves, plots = analysis.measured(
        subject.apertures if "light" in chosen.panels else [],
        None if "slit" in chosen.panels else [],
    )
    timeline = timeline_of(
        analysis, utc=True, curves=curves, plots=plots, normalise=chosen.normalise
    )
    described = timeline.panels
    kinds = chosen.panels
    if "nuclear" in kinds:  # the paper's comparison, in which both are flagged by the same rule
        described = [p for p in described if p.kind != "objective"] + compared_panels(analysis)
        kinds = kinds if "objective" in kinds else ("objective", *kinds)
    panels = [panel for kind in kinds for panel in described if panel.kind == kind]
    pictures = picture_panels(subject, look, chosen)
    if not panels and not pictures:
        raise InputError(f"There is nothing to draw in these panels: {', '.join(chosen.panels)}.")
    across = min(len(pictures), _ACROSS)
    if len(pictures) == 4:  # a lone fourth picture would look lost
        across = 4 if panels else 2
    lines = -(-len(pictures) // (across or 1))
    rows = [_ROW * (2 if panel.sheet or len(panels) == 1 else 1) for panel in panels]
    heights = [
        lines * (min(_WIDTH / (across or 1), 3.2) + 0.1),
        sum(rows) + 0.45 * bool(panels),
    ]
    with styled():
        figure = StyledFigure((_WIDTH, sum(heights)), layout="constrained")
        parts: Any = (
            figure.subfigures(2, 1, height_ratios=heights) if all(heights) else [figure] * 2
        )
        axes = [parts[0].add_subplot(lines, across, n + 1) for n in range(len(pictures))]
        titles = [draw(each) for draw, each in zip(pictures, axes, strict=True)]
        if panels:
            below = list(
                parts[1].subplots(len(panels), sharex=True, squeeze=False, height_ratios=rows)[:, 0]
            )
            draw_curves(below, panels, timeline, analysis, look=look)
            parts[1].align_ylabels(below)
        for letter, each, title in zip(string.ascii_lowercase, axes, titles, strict=False):
            each.set_title(
                textwrap.fill(f"({letter}) {title}", _TITLE_LETTERS // across), loc="left"
            )
            each.set_anchor("N")
            each.tick_params(labelsize=7, pad=1.5, length=2.5)
            each.xaxis.labelpad = each.yaxis.labelpad = 1
        for letter, each in zip(
            string.ascii_lowercase[len(axes) :], below if panels else (), strict=False
        ):
            each.set_title(f"({letter})", loc="left", pad=3)
        replace_undrawable(figure)
    return figure
