"""Creates a grammar's `Kind` with the ``KIND`` of the module that its ``kind`` names."""

import importlib
import pkgutil
from pathlib import Path
from typing import Any

from gestfsm.grammar.settings import Grammar
from gestfsm.kind.base import Kind, Params
from gestfsm.runtime.errors import suggestion


def create_kind(grammar: Grammar, params: Params) -> Kind[Any]:
    name = grammar.string("kind")
    # Only our own modules: a model from a stranger must not choose what is imported.
    modules = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    module = importlib.import_module(f"{__package__}.{name}") if name in modules else None
    if module is None or not hasattr(module, "KIND"):
        raise grammar.error("kind", f"{name!r} is unknown{suggestion(name, modules)}")
    return module.KIND(grammar, params)
