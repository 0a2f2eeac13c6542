"""Fonts for the characters that the usual font lacks, and a warning where none is installed."""

import contextlib
import re

from gestfsm.results.plot import warn_illegible

_NAMED = 8  # characters in a warning
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Escapes, as in ``\\x07``, the characters that XML forbids."""
    return _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], text)


def fallback_fonts(text: str) -> tuple[list[str], set[str]]:
    """The installed font families that `text` needs, and the characters that none of them has."""
    missing = {letter for letter in text if letter.isprintable() and not letter.isascii()}
    if not missing:
        return [], missing
    try:
        from matplotlib import font_manager
    except ImportError:  # Graphviz draws without it
        return [], set()
    families = []
    usual = font_manager.findfont(font_manager.FontProperties())
    # Not matplotlib's own list of fonts, which lacks those installed since it first ran.
    for path in (usual, *sorted(font_manager.findSystemFonts(), key=_regular_first)):
        with contextlib.suppress(OSError, RuntimeError):  # damaged, or only bitmaps
            font = font_manager.get_font(path)
            found = {letter for letter in missing if font.get_char_index(ord(letter))}
            if found and path != usual:
                font_manager.fontManager.addfont(path)
                families.append(font.family_name)
            missing -= found
        if not missing:
            break
    return families, missing


def warn_of_missing(characters: set[str], where: str) -> None:
    if characters:
        named = " ".join(sorted(characters)[:_NAMED]) + (" …" if len(characters) > _NAMED else "")
        warn_illegible(f"shows boxes for {named} until a font that has them is installed", where)


def _regular_first(path: str) -> tuple[bool, str]:
    return bool(re.search("bold|italic|oblique|light|thin|black", path, re.IGNORECASE)), path
