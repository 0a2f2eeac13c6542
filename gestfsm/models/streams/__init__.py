"""Feature streams that drift out of step (Livescu and Glass 2004), and their learned variants."""

from dataclasses import replace
from typing import Any

from gestfsm.grammar.settings import SHIPPED, Grammar
from gestfsm.kind.base import Kind, Params
from gestfsm.models.streams.base import VARIANTS
from gestfsm.models.streams.context.model import ContextStreams
from gestfsm.models.streams.drift.model import DriftingStreams
from gestfsm.models.streams.narrow.model import Narrow
from gestfsm.models.streams.published import PublishedStreams


def _create(grammar: Grammar, params: Params) -> Kind[Any]:
    variant = grammar.choice("variant", (*VARIANTS, "narrow"))
    # A grammar that gives its own weights of the context variant, and names no variant, means it.
    if variant == "async-context" and grammar.where("variant").startswith(str(SHIPPED)):
        groups = {name.partition("/")[0] for name in params}
        if "context" in groups and "drift" not in groups:
            variant = "context"
            grammar = replace(grammar, table={**grammar.table, "variant": variant})
    if variant == "narrow":
        return Narrow(grammar, params)
    if variant == "async-context":
        return DriftingStreams(grammar, params)
    return (ContextStreams if variant == "context" else PublishedStreams)(grammar, params)


KIND = _create
