"""The kinds of model. Each is a module or package here whose ``KIND`` is a `kind.Kind`."""
