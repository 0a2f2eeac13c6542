"""Left-to-right phone HMMs: the baseline of the articulatory models, and the forced aligner.

They are in `hmm`, as other kinds hold a phone model too.
"""

from gestfsm.hmm.phones import Phones

KIND = Phones
