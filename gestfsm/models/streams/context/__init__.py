"""The context variant: what becomes of each target depends on its neighbours.

A row of the score matrix is one observed phone. Each target of the baseform is realised as
a phone, overlaps the next target in one phone, or is deleted; between two targets, phones may be
inserted. The probabilities are log-linear in articulatory properties of the targets and of the
observed phones, so that few tokens train them.
"""
