"""Finding the files of an unpacked download."""

import logging
import os
import re
from pathlib import Path

from gestfsm import Error

log = logging.getLogger("gestfsm")


def matching(download, pattern, example):
    """Returns each file whose path ends like `pattern`, in either case, with its match."""
    expression, found = re.compile(f"(?:^|/){pattern}$", re.IGNORECASE), []
    for folder, _, names in os.walk(os.path.abspath(download), followlinks=True):
        paths = (Path(folder, name) for name in names if not name.startswith("."))
        found += [(path, match) for path in paths if (match := expression.search(path.as_posix()))]
    if not found:
        raise Error(f"holds no file like {example}; see README.md for the download", download)
    return sorted(found, key=lambda each: each[0])


def only(download, pattern, example):
    """Returns the one file whose path ends like `pattern`."""
    (first, _), *others = matching(download, pattern, example)
    if others:
        raise Error(f"holds both {first} and {others[0][0]}; name a folder with one", download)
    return first


def recording(path, where):
    """Returns the path of a recording that the line `where` names."""
    if not path.is_file():
        raise Error(f"its recording {path} is missing; unpack the download again", where)
    return path


def left_out(download, count, what):
    if count:
        log.warning(f"{download}: left out {count:,} {what}")
