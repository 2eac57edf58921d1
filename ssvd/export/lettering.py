"""A user's text in the characters that our font has, or that LaTeX has without any package."""

from __future__ import annotations

import functools
import re
import unicodedata
from pathlib import Path

UNKNOWN = "?"

_SYMBOLS = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "°": r"$^\circ$", "×": r"$\times$", "±": r"$\pm$", "′": "$'$", "″": "$''$", "²": "$^2$",
    "³": "$^3$", "−": "$-$", "–": "--", "—": "---", "’": "'", "‘": "`", "“": "``", "”": "''",
    "ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ø": r"\o{}", "Ø": r"\O{}", "µ": r"$\mu$",
    **{mark: "\\" + mark for mark in "&%$#_{}"},
}  # fmt: skip
_ACCENTS = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u",
    "\u0307": ".", "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0327": "c",
}  # fmt: skip
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"  # LaTeX has no name for those that look Latin


def font_file() -> Path:
    """Return the font of figures and movies, which comes with Matplotlib."""
    import matplotlib

    return Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")


@functools.cache
def _in_font() -> frozenset[str]:
    from matplotlib.ft2font import FT2Font

    return frozenset(map(chr, FT2Font(str(font_file())).get_charmap())) | {"\n"}


def drawable(text: str) -> str:
    """Return text with `UNKNOWN` for each character that the font lacks."""
    if text.replace("Å", "").isascii():  # the font is slow to load
        return text
    return "".join(letter if letter in _in_font() else UNKNOWN for letter in text)


def in_latex(text: str) -> str:
    """Return LaTeX that prints the text, with `UNKNOWN` for each character that it cannot."""
    one_line = re.sub(r"[\s\x00-\x1f\x7f]+", " ", unicodedata.normalize("NFC", text))
    return "".join(map(_letter_in_latex, one_line))


def _letter_in_latex(letter: str) -> str:
    if letter in _SYMBOLS or letter.isascii():
        return _SYMBOLS.get(letter, letter)
    if letter in _GREEK:
        name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{name.capitalize() if letter.isupper() else name.lower()}$"
    parts = unicodedata.normalize("NFD", letter)
    base, accent = parts[0], parts[1:]
    if base.isascii() and base.isalpha() and accent in _ACCENTS:
        return f"\\{_ACCENTS[accent]}{{{base}}}"
    return UNKNOWN
