"""Weighted transducers as arrays, and their passage to and from pynini and OpenFst's files."""
