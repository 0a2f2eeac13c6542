"""Grapheme-to-phoneme conversion, learned from a lexicon. docs/g2p.md has the method."""

from gestfsm.language.g2p.model import G2P
from gestfsm.language.g2p.training import g2p_for

__all__ = ["G2P", "g2p_for"]
