"""What to know of an analysis's files before they are written."""

from __future__ import annotations

from ssvd.export.lettering import UNKNOWN, drawable, in_latex
from ssvd.results.analysis import Analysis

_MANY_ROWS = 1_000_000


def notes_on_exports(analysis: Analysis) -> list[str]:
    """Warn of a very large file, and of names that cannot be drawn or typeset."""
    notes = []
    is_whole = analysis.settings.measuring.has_whole_curves
    if is_whole and (rows := analysis.whole_curve_rows()) > _MANY_ROWS:
        notes.append(
            f"With every frame for every event, light_curves.csv has {rows:,} rows. "
            "--light-curves window keeps it short."
        )
    measuring = analysis.settings.measuring
    drawn = [name for name, _ in (*measuring.region, *measuring.slit)]
    drawn += [
        text for channel in analysis.channels for text in (channel.title, channel.frames.unit)
    ]
    typeset = [analysis.frames.name, analysis.frames.unit]
    typeset += [event.review.tag or "" for event in analysis.kept if event.review]
    for where, texts, written in (
        ("Figures and movies have", drawn, drawable),
        ("The LaTeX table has", typeset, in_latex),
    ):
        letters = dict.fromkeys("".join(texts).replace(UNKNOWN, ""))
        if lacking := "".join(letter for letter in letters if written(letter) == UNKNOWN):
            notes.append(f"{where} {UNKNOWN} in place of these characters: {lacking}")
    return notes
