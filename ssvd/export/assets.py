"""Finding the dashboard's scripts and assets, in a checkout or in an installed wheel."""

from __future__ import annotations

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]

APP_FOLDER = _PACKAGE / "_app" if (_PACKAGE / "_app").is_dir() else _PACKAGE.parent
"""Holds app.py, pages/, assets/ and .streamlit/."""


def asset(name: str) -> str:
    """Return the text of a file in assets/."""
    return (APP_FOLDER / "assets" / name).read_text(encoding="utf-8")
