"""Shared by the kinds that take recordings: HMM topologies, tying, training, a phone recogniser."""

KEY = "phone_model"  # of a grammar that holds a phone recogniser
