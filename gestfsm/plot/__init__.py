"""Pictures, for every kind of model. matplotlib and Graphviz are looked for only when needed."""

from collections.abc import Sequence
from pathlib import Path

from gestfsm.errors import Error


def picture_format(path: str, known: Sequence[str]) -> str:
    """The format that a file's name asks for."""
    suffix = Path(path).suffix[1:].lower()
    if suffix not in known:
        raise Error(f"not a picture that can be made; end the name in .{', .'.join(known)}", path)
    return suffix


def missing_extra(package: str, path: str) -> Error:
    return Error(f"this picture needs {package}: run `pip install 'gestfsm[plot]'`", path)
