"""The interface between a kind of model and everything that is written once for all kinds."""
