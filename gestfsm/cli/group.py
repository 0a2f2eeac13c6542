"""The command group: where errors become one line, and warnings go to standard error."""

import atexit
import contextlib
import gc
import io
import logging
import os
import sys
from collections import Counter
from typing import Any

import click

from gestfsm.cli.signals import stopping_cleanly
from gestfsm.runtime.errors import Error

log = logging.getLogger("gestfsm")


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(record.getMessage(), err=True)


def _drop_output() -> None:
    """Redirects standard output to /dev/null, so that the flush at exit cannot fail again."""
    with contextlib.suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _Command(click.Command):
    """Warns of options that have no effect."""

    def parse_args(self, context: click.Context, args: list[str]) -> list[str]:
        if not context.resilient_parsing:  # as it is while a shell completes a word
            values, _, occurrences = self.make_parser(context).parse_args(list(args))
            for option, times in Counter(occurrences).items():
                if times > 1 and _takes_one_value(option):
                    name, last = max(option.opts, key=len), values[option.name or ""]
                    log.warning(f"{name}: given {times} times; only the last, {last!r}, is used")
            given = {option.name for option in occurrences}
            if "beam" in given and values.get("engine") == "openfst":
                log.warning("--beam: changes no answer of --engine openfst, which does not prune")
            if {"jobs", "scheduler"} <= given:
                log.warning("--jobs: has no effect with --scheduler, whose workers take its place")
            elif {"jobs", "phones"} <= given:
                log.warning("--jobs: has no effect with --phones, which is one item")
        return super().parse_args(context, args)


def _takes_one_value(option: click.Parameter) -> bool:
    return isinstance(option, click.Option) and not (option.multiple or option.is_flag)


class _Group(click.Group):
    command_class = _Command

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        with stopping_cleanly(until_exit=kwargs.get("standalone_mode", True)):
            return super().__call__(*args, **kwargs)

    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except Error as error:
            click.echo(str(error), err=True)
        except KeyboardInterrupt:
            click.echo("interrupted", err=True)
            context.exit(130)
        except BrokenPipeError:
            _drop_output()
            context.exit(0)  # the reader, such as `head`, has finished
        except OSError as error:
            # Readers and writers name their own files, so this is mostly standard output.
            _drop_output()
            click.echo(f"{error.filename or 'gestfsm'}: {error.strerror or error}", err=True)
        except MemoryError:
            click.echo("out of memory; try fewer words, a narrower beam or shorter items", err=True)
        context.exit(1)


@click.group(cls=_Group, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="gestfsm")
@click.option("-q", "--quiet", is_flag=True, help="Report warnings, but not progress.")
def main(quiet: bool) -> None:
    """Pronunciation models compiled to OpenFst.

    GRAMMAR is a shipped name such as english/streams, or a TOML file. MODEL is a model folder.
    """
    atexit.register(gc.freeze)
    # Piped results are files, and ours are UTF-8 whatever the locale.
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    log.handlers = [_ToStandardError()]
    log.setLevel(logging.WARNING if quiet else logging.INFO)
