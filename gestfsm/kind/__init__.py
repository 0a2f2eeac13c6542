"""The interface that each kind of model implements."""
