"""Keeping what a model has learned when its settings change."""

import logging
import re
from typing import Any

from gestfsm.kind.base import Kind, Params
from gestfsm.kind.protocols import Ensemble
from gestfsm.models.combination.members import joint_params

log = logging.getLogger(__name__)


def unused(kind: Kind[Any], params: Params) -> Params:
    """Returns those of `params` that the kind has no use for, such as another variant's."""
    taken = joint_params(kind.members) if isinstance(kind, Ensemble) else kind.params
    return {name: array for name, array in params.items() if name not in taken}


def warn_of_change(before: Kind[Any], after: Kind[Any], consequence: str) -> None:
    """Warns if `after` lacks a group of arrays that `before` used."""
    if lost := sorted(_groups(before) - _groups(after)):
        log.warning(f"--set: what the model learned as {', '.join(lost)} {consequence}")


def warn_of_replaced(before: Kind[Any], after: Kind[Any]) -> None:
    """Warns of each model inside `before`, such as its phone model, that `after` does not hold."""
    for key, weights in before.grammar.archives.items():
        if after.grammar.archives.get(key) != weights:
            log.warning(f"--set {key}: the weights of the model's own {key} are not kept")


def _groups(kind: Kind[Any]) -> set[str]:
    """Returns the prefixes of ``group.array`` and ``group/array``, after any member's name."""
    if isinstance(kind, Ensemble):
        members = kind.members.items()
        return {f"{name}/{group}" for name, member in members for group in _groups(member.kind)}
    return {re.split("[./]", name)[0] for name in kind.params}
