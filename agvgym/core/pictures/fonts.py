"""Drawing names in scripts that matplotlib's own font lacks."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

from matplotlib import font_manager, rcParams
from matplotlib.figure import Figure
from matplotlib.text import Text


@contextmanager
def lettering(figure: Figure) -> Iterator[None]:
    """While a figure is drawn: use any installed font that has its letters, or say once which cannot be drawn."""
    texts = figure.findobj(Text)
    foreign = {letter for text in texts for letter in text.get_text() if not letter.isascii()}
    if families := foreign and _fonts_for(frozenset(foreign)):
        for text in texts:
            text.set_fontfamily([*rcParams["font.family"], *families])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing|Matplotlib currently does not support")
        yield


@cache
def _fonts_for(letters: frozenset[str]) -> list[str]:
    missing, families = letters - _drawn_by(font_manager.findfont(font_manager.FontProperties()), letters), []
    for font in font_manager.fontManager.ttflist:
        if missing and "Last Resort" not in font.name and (drawn := _drawn_by(font.fname, missing)):
            missing -= drawn
            families.append(font.name)
    if missing:
        logging.getLogger("agvgym").warning(
            f"agvgym: no installed font has the letters {''.join(sorted(missing))[:20]}, so the picture shows boxes "
            "for them; install one, such as Noto Sans"
        )
    return families


def _drawn_by(path: str, letters: frozenset[str]) -> set[str]:
    with suppress(OSError, RuntimeError):
        font = font_manager.get_font(path)
        return {letter for letter in letters if font.get_char_index(ord(letter))}
    return set()
