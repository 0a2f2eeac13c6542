"""ranks.py MODEL CORPUS: where each item's own word ranks among all words, without pruning."""

import math
import sys

import gestfsm

model = gestfsm.load(sys.argv[1])
print()
for item in gestfsm.read_corpus(sys.argv[2]):
    for count in (10, 200, len(model.words)):
        ranking = model.recognize(item, count, beam=math.inf)
        texts = [hypothesis.text for hypothesis in ranking]
        if item.text in texts:
            place = texts.index(item.text)
            result = f"ranks {place + 1} of {len(model.words):,}, at cost {ranking[place].cost:.2f}"
            break
    else:
        result = "has no alignment"
    print(f"[{' '.join(item.phones)}]: {item.text!r} {result}")
print()
