"""The ``gestfsm`` commands, which parse arguments, call the library and print."""

import gc

from gestfsm.cli.signals import stopping_cleanly

# Imports make so many lasting objects that collecting would take a fifth of a short run.
gc.set_threshold(100_000)

with stopping_cleanly():  # these imports are most of the program's start-up
    from gestfsm.cli import align, build, export, recognize, variation  # noqa: F401 (they register)
    from gestfsm.cli.group import main

__all__ = ["main"]
