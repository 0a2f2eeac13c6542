"""Prints the demo's vocabulary: the examples, their near rivals, and every 35th CMUdict word."""

from gestfsm.formats.lexicon import read_cmudict

EXAMPLES = "everybody several can't"
RIVALS = "every everyone everything already anybody area arrow civil cereal cat cats camp"

words = sorted({entry.word for entry in read_cmudict() if entry.word.isalpha()})[::35]
print("\n".join(sorted({*words, *EXAMPLES.split(), *RIVALS.split()})))
