"""matplotlib figures as bytes, in one style and the same on every run."""

import io
import warnings
from collections.abc import Callable
from typing import Any

from gestfsm.results.plot import missing_extra
from gestfsm.results.plot.fonts import fallback_fonts, printable, warn_of_missing

_STYLE = {
    "font.size": 8,
    "text.parse_math": False,  # a word may hold dollar signs
    "text.usetex": False,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "gestfsm",
    "axes.edgecolor": "#cccccc",
}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def render(
    paint: Callable[[Any], None], inches: tuple[float, float], form: str, where: str, dpi: int = 120
) -> bytes:
    """Calls `paint` on a new figure."""
    try:
        from matplotlib import rc_context
        from matplotlib.figure import Figure
    except ImportError:
        raise missing_extra("matplotlib", where) from None
    data = io.BytesIO()
    with rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")  # we name them all in one line
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        figure = Figure(inches, layout="constrained")
        paint(figure)
        _choose_fonts(figure, form, where)
        figure.savefig(data, format=form, dpi=dpi, metadata=_UNDATED.get(form))
    return data.getvalue()


def _choose_fonts(figure: Any, form: str, where: str) -> None:
    from matplotlib.text import Text

    texts = figure.findobj(Text)
    families, missing = fallback_fonts("".join(text.get_text() for text in texts))
    for text in texts:
        text.set_text(printable(text.get_text()))
        text.set_fontfamily([*text.get_fontfamily(), *families])
    if form != "svg":
        warn_of_missing(missing, where)
