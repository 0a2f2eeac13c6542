"""Pronunciation models compiled to OpenFst.

>>> model = gestfsm.compile("english/streams", words=["civil", "several", "survey"])
>>> model.recognize("s eh r v ax l")[0].text
'several'

The names in ``__all__`` are the public API; the modules behind them may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gestfsm.alignment import Aligned
    from gestfsm.combining import combine
    from gestfsm.compiling import compile, grammars, info, train
    from gestfsm.correlating import correlate
    from gestfsm.errors import Error
    from gestfsm.evaluation import Evaluation
    from gestfsm.explanation import Explanation
    from gestfsm.formats.corpus import Item
    from gestfsm.inputs import read_corpus
    from gestfsm.language.ktss import KTSS
    from gestfsm.language.phonology import Variant
    from gestfsm.model import Model, load
    from gestfsm.parallel import cluster
    from gestfsm.scores import Scores
    from gestfsm.search.nbest import Hypothesis
    from gestfsm.validation import validate

__all__ = [
    "KTSS",
    "Aligned",
    "Error",
    "Evaluation",
    "Explanation",
    "Hypothesis",
    "Item",
    "Model",
    "Scores",
    "Variant",
    "cluster",
    "combine",
    "compile",
    "correlate",
    "grammars",
    "info",
    "load",
    "read_corpus",
    "train",
    "validate",
]

# Imported on first use, so that `gestfsm --help` need not wait for numba.
_HOMES = {
    "Aligned": "alignment",
    "Error": "errors",
    "Evaluation": "evaluation",
    "Explanation": "explanation",
    "Hypothesis": "search.nbest",
    "Item": "formats.corpus",
    "KTSS": "language.ktss",
    "Model": "model",
    "Scores": "scores",
    "Variant": "language.phonology",
    "cluster": "parallel",
    "combine": "combining",
    "compile": "compiling",
    "correlate": "correlating",
    "grammars": "compiling",
    "info": "compiling",
    "load": "model",
    "read_corpus": "inputs",
    "train": "compiling",
    "validate": "validation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gestfsm' has no attribute {name!r}")
    return getattr(importlib.import_module(f"gestfsm.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
