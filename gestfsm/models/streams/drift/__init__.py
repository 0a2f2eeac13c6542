"""The async-context variant: streams drift out of step, at costs that depend on the context.

A row of the score matrix is one observed phone. The tongue (the stream with most features) goes
through the targets in order. At each, a path takes one *step*: a phone with all streams at that
target; a phone with one other stream at the next target or the last; no phone; or the loss of the
weak syllable that begins there. A word is said in one hidden manner, which moves all those odds.

Neighbouring targets bear on which step is taken and on what the tongue does. They reach the other
streams' features only when such a stream is really there.
"""
