"""Left-to-right phone HMMs: the baseline of the articulatory models, and the forced aligner."""

from gestfsm.models.phones.hmm import Phones

KIND = Phones
