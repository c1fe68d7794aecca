"""Drawing names in scripts that matplotlib's own font lacks."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from matplotlib import font_manager, rcParams
from matplotlib.figure import Figure
from matplotlib.text import Text

# Matplotlib takes each letter from the first family that has it.
_FALLBACKS = (
    "Noto Sans", "Noto Sans CJK JP", "Noto Sans CJK SC", "Noto Sans Arabic", "Noto Sans Devanagari", "Noto Sans Thai",
    "WenQuanYi Zen Hei", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI", "Arial Unicode MS",
)  # fmt: skip


@contextmanager
def lettering(figure: Figure) -> Iterator[None]:
    """While a figure is drawn: fall back on installed fonts, and say once if some letters cannot be drawn."""
    installed = set(font_manager.get_font_names())
    for text in figure.findobj(Text):
        text.set_fontfamily([*rcParams["font.family"], *(name for name in _FALLBACKS if name in installed)])
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    if any("Glyph" in str(warning.message) for warning in caught):
        logging.getLogger("agvgym").warning(
            "agvgym: no installed font has some of the letters, so the picture shows boxes; install Noto Sans"
        )
