"""Rates of variation, from the tables that `align` wrote."""

import logging
import os
from collections.abc import Iterable

from gestfsm.api.pictures import ipa_of_changes
from gestfsm.formats.output import check_file, write_file
from gestfsm.formats.variants import read_tokens, tables_of
from gestfsm.results.plot import picture_format
from gestfsm.results.plot.rates import rates_picture
from gestfsm.results.rates import Rate, rates_of
from gestfsm.runtime import arguments
from gestfsm.runtime.errors import Error, suggestion

log = logging.getLogger(__name__)


def variation(
    folder: str | os.PathLike[str],
    by: str | None = None,
    *,
    changes: str | Iterable[str] = (),
    plot: str | os.PathLike[str] | None = None,
    ipa: bool = False,
) -> list[Rate]:
    """Counts how often each change happened where the model could have made it.

    Args:
        folder: what `Model.align` wrote, or an edited copy of ``variants.tsv`` in that folder.
        by: ``"speaker"``, ``"word"``, or a column of the corpus table; by default, one group.
        changes: the changes or rules to keep, such as ``"t>dx"``, in order; by default all.
        plot: a PNG, SVG or PDF file to draw them in. It needs the extra ``gestfsm[plot]``.
        ipa: whether the picture writes phones in IPA.

    Returns:
        A rate for each change in each group that had a chance of it, commonest change first.

    Raises:
        Error: a table is missing or has a bad line, or there is no such column or change.
    """
    source = arguments.path(folder, "folder")
    by = None if by is None else arguments.string(by, "by")
    chosen = [changes] if isinstance(changes, str) else arguments.strings(changes, "changes")
    if plot is not None:
        plot = arguments.path(plot, "plot")
        form = picture_format(plot, ("png", "svg", "pdf"))
        check_file(plot, tables_of(source).values())
    elif ipa:
        log.warning("--ipa: has no effect without --plot")

    rates = rates_of(read_tokens(source, by), "all" if by is None else "(none)")
    if chosen:
        rates = _only(rates, chosen)
    if plot is not None:
        if not rates:
            raise Error("nothing to draw, as the model has no variants of these words", plot)
        spell = ipa_of_changes(rate.change for rate in rates) if ipa else str
        write_file(plot, rates_picture(rates, by, bool(chosen), form, plot, spell))
    return rates


def _only(rates: list[Rate], chosen: list[str]) -> list[Rate]:
    known = {rate.change for rate in rates}
    for change in chosen:
        if change not in known:
            cause = f"no word had a chance of {change!r}{suggestion(change, known)}"
            raise Error(f"{cause}; in a shell, put it in quotes", "--change")
    return [rate for change in dict.fromkeys(chosen) for rate in rates if rate.change == change]
