"""matplotlib figures as bytes, in one style and the same on every run."""

import io
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from gestfsm.results.plot import missing_extra
from gestfsm.results.plot.fonts import fallback_fonts, printable, warn_of_missing

PAGE_WIDTH = 7.0  # inches: two columns of a paper
INK, GREY, BLUE, ORANGE = "#1a1a1a", "#6b6b6b", "#2a78b5", "#e8710a"

_STYLE = {
    "font.size": 8,
    "text.parse_math": False,  # a word may hold dollar signs
    "text.usetex": False,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "gestfsm",
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.5,
}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def render(
    paint: Callable[[Any], None],
    inches: tuple[float, float],
    form: str,
    where: str,
    dpi: int = 120,
    layout: str = "constrained",
) -> bytes:
    """Calls `paint` on a new figure, whose size and resolution it may change."""
    try:
        from matplotlib import rc_context
        from matplotlib.figure import Figure
    except ImportError:
        raise missing_extra("matplotlib", where) from None
    data = io.BytesIO()
    with rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")  # we name them all in one line
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        figure = Figure(inches, dpi, layout=layout)  # type: ignore[arg-type]
        paint(figure)
        _choose_fonts(figure, form, where)
        figure.savefig(data, format=form, dpi=figure.dpi, metadata=_UNDATED.get(form))
    return data.getvalue()


def text_width(text: str, size: float) -> float:
    """Returns the width in points of a line in the usual font. Call it only while painting."""
    return size * sum(map(_advance, printable(text)))


@lru_cache(maxsize=4096)
def _advance(letter: str) -> float:
    from matplotlib import font_manager

    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    if not font.get_char_index(ord(letter)):
        return 1.0  # another font will supply it
    font.set_size(100, 72)
    return font.load_char(ord(letter)).linearHoriAdvance / 65536 / 100


def _choose_fonts(figure: Any, form: str, where: str) -> None:
    from matplotlib.text import Text

    texts = figure.findobj(Text)
    families, missing = fallback_fonts("".join(text.get_text() for text in texts))
    for text in texts:
        text.set_text(printable(text.get_text()))
        text.set_fontfamily([*text.get_fontfamily(), *families])
    if form != "svg":
        warn_of_missing(missing, where)
