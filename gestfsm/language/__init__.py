"""Everything above the phone: words, their pronunciations, and the order they may come in."""
