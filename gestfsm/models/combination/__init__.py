"""N-best rescoring by several models (Richardson, Bilmes and Diorio 2003, section 4.2)."""

from gestfsm.models.combination.model import Combination

KIND = Combination
