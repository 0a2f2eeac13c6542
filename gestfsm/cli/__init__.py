"""The ``gestfsm`` command. Each module here adds commands that parse, call the library, print."""

import importlib
import pkgutil

from gestfsm.cli.group import main

for module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{module.name}")

__all__ = ["main"]
