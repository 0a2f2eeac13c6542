"""``shortestpath(O ∘ G)``, and sums over its paths, for any score matrix O and graph G.

A score matrix has a row for each frame or segment and a column for each input label: column k
holds the costs of label k + 1, since label 0 is epsilon. An infinite cost forbids a label.
"""
