"""The narrow variant: the context variant's pronunciations under the HMMs of a phone model.

G = emission ∘ context ∘ units ∘ word edges ∘ variants ∘ target context ∘ targets ∘ L ∘ syntax,
so the sound and the variants are searched together. A row of the score matrix is a frame.
"""
