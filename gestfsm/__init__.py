"""Pronunciation models compiled to OpenFst.

>>> model = gestfsm.compile("english/streams", words=["civil", "several", "survey"])
>>> model.recognize("s eh r v ax l")[0].text
'several'

The names in ``__all__`` are the public API; the modules behind them may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gestfsm.api.alignment import Aligned
    from gestfsm.api.combining import combine
    from gestfsm.api.compiling import compile, grammars, info, train
    from gestfsm.api.correlation import correlate
    from gestfsm.api.inputs import read_corpus
    from gestfsm.api.model import Model, load
    from gestfsm.api.pronouncing import Pronounced, pronounce
    from gestfsm.api.validation import validate
    from gestfsm.api.variation import variation
    from gestfsm.formats.corpus import Item
    from gestfsm.language.ktss import KTSS
    from gestfsm.language.phonology import Variant
    from gestfsm.results.evaluation import Evaluation
    from gestfsm.results.explanation import Explanation
    from gestfsm.results.rates import Rate
    from gestfsm.results.scores import Scores
    from gestfsm.runtime.errors import Error
    from gestfsm.runtime.parallel import cluster
    from gestfsm.search.nbest import Hypothesis

__all__ = [
    "KTSS",
    "Aligned",
    "Error",
    "Evaluation",
    "Explanation",
    "Hypothesis",
    "Item",
    "Model",
    "Pronounced",
    "Rate",
    "Scores",
    "Variant",
    "cluster",
    "combine",
    "compile",
    "correlate",
    "grammars",
    "info",
    "load",
    "pronounce",
    "read_corpus",
    "train",
    "validate",
    "variation",
]

# Imported on first use, so that `gestfsm --help` need not wait for the models.
_EXPORTS = {
    "api.alignment": ["Aligned"],
    "api.combining": ["combine"],
    "api.compiling": ["compile", "grammars", "info", "train"],
    "api.correlation": ["correlate"],
    "api.inputs": ["read_corpus"],
    "api.model": ["Model", "load"],
    "api.pronouncing": ["Pronounced", "pronounce"],
    "api.validation": ["validate"],
    "api.variation": ["variation"],
    "formats.corpus": ["Item"],
    "language.ktss": ["KTSS"],
    "language.phonology": ["Variant"],
    "results.evaluation": ["Evaluation"],
    "results.explanation": ["Explanation"],
    "results.rates": ["Rate"],
    "results.scores": ["Scores"],
    "runtime.errors": ["Error"],
    "runtime.parallel": ["cluster"],
    "search.nbest": ["Hypothesis"],
}


def __getattr__(name: str) -> Any:
    for module, names in _EXPORTS.items():
        if name in names:
            return getattr(importlib.import_module(f"gestfsm.{module}"), name)
    raise AttributeError(f"module 'gestfsm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
