"""Pictures, for every kind of model. matplotlib and Graphviz are looked for only when needed."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)


def picture_format(path: str, known: Sequence[str]) -> str:
    suffix = Path(path).suffix[1:].lower()
    if suffix not in known:
        raise Error(f"not a picture that can be made; end the name in .{', .'.join(known)}", path)
    return suffix


def notebook_bundle(shown: object, mime: str, picture: Callable[[], Any]) -> dict[str, Any]:
    """Returns the text for Jupyter, with the picture if it can be drawn."""
    try:
        return {"text/plain": repr(shown), mime: picture()}
    except Error:
        return {"text/plain": repr(shown)}


def warn_illegible(cause: str, where: str, other_remedy: str = "") -> None:
    log.warning(f"{where or 'the picture'}: {cause}; {other_remedy}write an .svg file instead")


def missing_extra(package: str, path: str) -> Error:
    return Error(f"this picture needs {package}: run `pip install 'gestfsm[plot]'`", path)
