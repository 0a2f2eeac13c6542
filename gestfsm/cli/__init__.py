"""The ``gestfsm`` command. Each module here adds commands that parse, call the library, print."""

from gestfsm.cli.signals import stopping_cleanly

with stopping_cleanly():  # these imports are most of the program's start-up
    import importlib
    import pkgutil

    from gestfsm.cli.group import main

    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")

__all__ = ["main"]
