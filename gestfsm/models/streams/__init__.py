"""Feature streams that drift out of step (Livescu and Glass 2004), and their context variant."""

from typing import Any

from gestfsm.grammar.settings import Grammar
from gestfsm.kind.base import Kind, Params
from gestfsm.models.streams.base import VARIANTS
from gestfsm.models.streams.context.model import ContextStreams
from gestfsm.models.streams.narrow.model import Narrow
from gestfsm.models.streams.published import PublishedStreams


def _create(grammar: Grammar, params: Params) -> Kind[Any]:
    variant = grammar.choice("variant", (*VARIANTS, "narrow"))
    if variant == "narrow":
        return Narrow(grammar, params)
    return (ContextStreams if variant == "context" else PublishedStreams)(grammar, params)


KIND = _create
