"""Checks of the arguments of `Model.align`, made before any work."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from gestfsm.api.alignment.tables import GUESSED
from gestfsm.formats.output import Inputs, check_replaceable
from gestfsm.formats.records import ALIGNMENT
from gestfsm.language.defaults import default_dictionary
from gestfsm.language.dictionaries import LexiconSource
from gestfsm.language.language import File, Language
from gestfsm.language.target_phones import LEXICON
from gestfsm.runtime import arguments
from gestfsm.runtime.errors import Error


class Layout(NamedTuple):
    """How the TextGrids are written; see `Model.align`."""

    mfa: bool
    phone_set: str | None
    add_tiers: Sequence[str]


def layout_of(format: str | None, phone_set: File | None, add_tiers: str | Iterable[str]) -> Layout:
    if format is not None and arguments.string(format, "format") != "mfa":
        raise arguments.wrong(format, "format", '"mfa" or None')
    default = LEXICON if format else None
    symbols = default if phone_set is None else arguments.path(phone_set, "phone_set")
    return Layout(format is not None, symbols, tier_names(add_tiers, "add_tiers"))


def tier_names(names: str | Iterable[str] | None, argument: str) -> list[str]:
    if names is None:
        return []
    wanted = "a tier's name, or a list of names"
    return [names] if isinstance(names, str) else arguments.strings(names, argument, wanted)


def check_output(
    folder: str,
    language: Language,
    lexicons: Sequence[LexiconSource],
    layout: Layout,
    inputs: Inputs,
) -> None:
    """Raises if `folder` may not be replaced, with advice for guesses that are handed back."""
    named = (*lexicons, layout.phone_set)
    files = [os.fspath(each) for each in named if isinstance(each, str | os.PathLike)]
    guesses = os.path.realpath(Path(folder, GUESSED))
    for file in files:
        if os.path.realpath(file) == guesses and os.path.exists(file):
            # A grammar uses only the lexicons that are named.
            alone = language.dictionary is not None and len(lexicons) == 1
            default = alone and default_dictionary(language.grammar).is_default
            options = f"{'--lexicon cmudict ' if default else ''}--lexicon my.dict"
            cause = f"is an input, and aligning would replace it; move it out of {folder}"
            raise Error(f"{cause}, to a new file such as my.dict, and give {options}", file)
    check_replaceable(folder, ALIGNMENT, [*inputs, *files])
