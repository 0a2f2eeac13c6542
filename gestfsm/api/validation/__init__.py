"""Validation of several files against one another."""

import logging
import re
from collections.abc import Iterable, Sequence

from gestfsm.api.alignment.options import tier_names
from gestfsm.api.validation.contents import Contents
from gestfsm.api.validation.roles import Role, role_of
from gestfsm.api.validation.sources import check_grammar, check_model
from gestfsm.language.dictionaries import listed_lexicons
from gestfsm.language.language import File
from gestfsm.runtime import arguments
from gestfsm.runtime.errors import Error
from gestfsm.runtime.reporting import collecting, skippable

log = logging.getLogger(__name__)


def validate(
    *paths: File,
    lexicon: File | Sequence[File] | None = None,
    words: File | None = None,
    syntax: File | None = None,
    tiers: str | Iterable[str] | None = None,
    jobs: int = 1,
) -> list[Error]:
    """Finds the problems of lexicons, corpora, grammars, models and the like.

    Phones and words are checked against the first grammar or model among `paths` and against
    the lexicons. Without a grammar or a model, the shipped language that fits best stands in.

    Args:
        paths: the type of each is detected from its content.
        lexicon, words, syntax: files as for `compile`, whose type is not detected.
        tiers: as for `Model.align`.
        jobs: how many processes to check recordings in.

    Returns:
        Every problem, by file and line; none if the files are sound.

    Raises:
        Error: an argument is not a path. A problem of a file is returned, never raised.
    """
    names = [arguments.path(each, "paths") for each in arguments.spread(paths)]
    jobs = arguments.whole(jobs, "jobs")
    tiers = tier_names(tiers, "tiers")
    lexicons = [(Role.LEXICON, each) for each in listed_lexicons(lexicon)]
    files = [
        (arguments.path(path, role.name.lower()), role)
        for role, path in (*lexicons, (Role.WORDS, words), (Role.SYNTAX, syntax))
        if path is not None
    ]
    with collecting() as problems:
        for path in names:
            with skippable:
                files.append((path, role_of(path)))
        contents = Contents(tiers)
        for path, role in files:
            with skippable:
                if role in (Role.GRAMMAR, Role.MODEL):
                    check = check_grammar if role is Role.GRAMMAR else check_model
                    contents.add_source(path, check(path))
                    log.info(f"{path}: a {role.value}")
                else:
                    log.info(f"{path}: a {role.value}{contents.read(path, role)}")
        contents.check(jobs)
    return _in_order(problems)


def _in_order(problems: list[Error]) -> list[Error]:
    """Removes duplicates, and sorts by file (in order of first appearance) and line."""
    files: dict[str, int] = {}

    def position(problem: Error) -> tuple[int, int]:
        file, *line = re.split(r":([0-9]{1,9})$", problem.where)
        return files.setdefault(file, len(files)), int(line[0]) if line else 0

    return sorted({str(problem): problem for problem in problems}.values(), key=position)
