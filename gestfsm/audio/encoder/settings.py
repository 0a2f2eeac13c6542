"""A grammar's ``[encoder]`` table."""

import re
from dataclasses import dataclass

from gestfsm.grammar.settings import Grammar

REVISION = re.compile(r"(\w[\w-]*(\.[\w-]+)*)?", re.ASCII)


@dataclass(frozen=True)
class EncoderSettings:
    name: str = ""  # on Hugging Face, or a folder; empty for no encoder
    revision: str = ""  # by default the one that the model was trained with, or else the newest
    layers: tuple[int, ...] = (3, 4)  # counted from 1
    dimensions: int = 192  # that their outputs are reduced to
    where: str = ""

    @classmethod
    def of(cls, section: Grammar) -> "EncoderSettings":
        section.only({"name", "revision", "layers", "dimensions"})
        layers = section.numbers("layers", low=1, high=64) if "layers" in section else cls.layers
        if not 1 <= len(layers) <= 4 or any(layer % 1 for layer in layers):
            raise section.error("layers", "must list from one to four whole numbers")
        if not REVISION.fullmatch(revision := section.string("revision", "")):
            raise section.error("revision", "must be a commit, a tag or a branch")
        return cls(
            section.string("name", ""),
            revision,
            tuple(sorted(set(map(int, layers)))),
            section.integer("dimensions", cls.dimensions, low=1, high=1024),
            section.where("name"),
        )
