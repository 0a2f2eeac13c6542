"""Shared by the kinds that take recordings: HMM topologies, tying, training, a phone recogniser."""
