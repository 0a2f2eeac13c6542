"""Feature streams that drift out of step (Livescu and Glass 2004), and their learned variants."""

from dataclasses import replace
from importlib import import_module
from typing import Any

from gestfsm.grammar.settings import SHIPPED, Grammar
from gestfsm.kind.base import Kind, Params
from gestfsm.models.streams.base import VARIANTS

_CLASSES = {
    "async-context": ("drift.model", "DriftingStreams"),
    "context": ("context.model", "ContextStreams"),
    "narrow": ("narrow.model", "Narrow"),
}


def _create(grammar: Grammar, params: Params) -> Kind[Any]:
    variant = grammar.choice("variant", (*VARIANTS, "narrow"))
    # A grammar that gives its own weights of the context variant, and names no variant, means it.
    if variant == "async-context" and grammar.where("variant").startswith(str(SHIPPED)):
        groups = {name.partition("/")[0] for name in params}
        if "context" in groups and "drift" not in groups:
            variant = "context"
            grammar = replace(grammar, table={**grammar.table, "variant": variant})
    # Only the variant's own modules are imported, which a look-up from the shell notices.
    module, name = _CLASSES.get(variant, ("published", "PublishedStreams"))
    return getattr(import_module(f"{__package__}.{module}"), name)(grammar, params)


KIND = _create
