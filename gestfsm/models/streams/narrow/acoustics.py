"""The phone model under the variants, and the units that training adds to it."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from gestfsm.grammar.settings import Grammar
from gestfsm.hmm.phones import Phones
from gestfsm.hmm.recognizer import KEY
from gestfsm.kind.base import Params
from gestfsm.runtime.arrays import arrays_from_bytes
from gestfsm.runtime.errors import Error

log = logging.getLogger(__name__)

_UNITS = "units"  # the names of a trained model's units, without silence and garbage


def phone_model(grammar: Grammar, loans: Mapping[str, list[str]], trained: Params) -> Phones:
    """Returns the grammar's phone model, with the `trained` arrays if there are any.

    Args:
        loans: the units that a phone borrows, if it has none and the model has them all.
    """
    if KEY not in grammar.archives:
        raise grammar.error(KEY, "must name a trained phone model, such as english/phones")
    inner = grammar.inner(KEY)
    params = dict(trained) or arrays_from_bytes(grammar.archives[KEY], grammar.where(KEY))
    own = Phones(inner, {}).units.names[2:]
    names = [*map(str, params.pop(_UNITS, own))]
    if names[: len(own)] != own:
        raise grammar.error(KEY, "is not the one that this model was trained with; train again")
    shared = dict(inner.section("units").section("shared").table)
    shared |= {p: units for p, units in loans.items() if p not in own and set(units) <= set(own)}
    borrowing = {p: units for p, units in shared.items() if p in own or p not in names}
    return Phones(_with_units_table(inner, names=names, shared=borrowing), params)


def stored(model: Phones, params: Params) -> Params:
    """Returns the arrays from which `phone_model` makes this model, with `params`."""
    return {**params, _UNITS: np.array(model.units.names[2:])}


def audible(model: Phones, phones: Iterable[str]) -> list[str]:
    """Returns those of the phones that the model has a unit for."""

    def has_unit(phone: str) -> bool:
        try:
            return bool(model.units.of(phone))
        except Error:
            return False

    return [*filter(has_unit, phones)]


def with_units(model: Phones, phones: Sequence[str]) -> Params:
    """Returns `stored` arrays in which each of these phones has a unit, if it had none.

    A new unit starts as a copy of the one that it borrowed, with tied states of its own.
    """
    names = model.units.names
    new = sorted(phone for phone in audible(model, phones) if phone not in names)
    if not new:
        return stored(model, model.params)
    log.info(f"new acoustic units: {' '.join(new)}")
    donors = [*range(len(names)), *(model.units.index[model.units.of(p)[0]] for p in new)]
    tying = model.tying.reshape(len(names), -1, len(names))[donors][:, :, donors]
    source = list(range(model.num_classes))  # of each tied state, the old one that it copies
    for unit in range(len(names), len(donors)):
        copied, own = np.unique(tying[unit], return_inverse=True)
        tying[unit] = len(source) + own.reshape(tying[unit].shape)
        source += copied.tolist()
    params = _by_class(model.params, np.array(source))
    return {**params, "tying": tying.ravel(), _UNITS: np.array([*names[2:], *new])}


def _by_class(params: Params, source: np.ndarray) -> Params:
    """Returns the arrays with their tied states taken from `source`."""
    copies = np.bincount(source)[source]
    copied = dict(params)
    for name, array in params.items():
        if name == "stay" or name.startswith("gmm."):
            copied[name] = array[source]
        elif name.endswith("mlp.log_priors"):
            # Copies share their prior and their posterior, which leaves their scores as they were.
            prefix = name.removesuffix("log_priors") + "layer"
            last = f"{prefix}{sum(key.startswith(prefix) for key in params) - 1}"
            copied[name] = (array[source] - np.log(copies)).astype(array.dtype)
            copied[last] = params[last][:, source]
            copied[last][-1] -= np.log(copies)
    return copied


def _with_units_table(grammar: Grammar, **keys: object) -> Grammar:
    units = {**grammar.section("units").table, **keys}
    return replace(grammar, table={**grammar.table, "units": units})
