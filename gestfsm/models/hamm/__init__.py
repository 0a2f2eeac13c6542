"""The hidden-articulator Markov model of Richardson, Bilmes and Diorio (2003)."""

from gestfsm.models.hamm.kind import Hamm

KIND = Hamm
