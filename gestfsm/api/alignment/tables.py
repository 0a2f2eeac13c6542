"""The tables of an alignment. Rows that come with every item go to the disk as they come."""

import json
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from gestfsm.formats.columns import COLUMNS
from gestfsm.formats.corpus import Item, corpus_table
from gestfsm.formats.lexicon import Entry
from gestfsm.formats.table import data_lines, table_text
from gestfsm.formats.textgrid import Span
from gestfsm.formats.variants import HEADERS, METADATA
from gestfsm.runtime.errors import Error

FAILED, FLAGGED, GUESSED = "failed.tsv", "flagged.tsv", "guessed.dict"


class CorpusRows:
    """The rows of ``corpus.tsv``, set aside until it is known which columns any of them uses."""

    def __init__(self, spool: IO[str], folder: str) -> None:
        self._spool, self._folder = spool, folder
        self._columns: dict[str, None] = {}

    def add(self, item: Item, more: Mapping[str, str]) -> None:
        """Adds an item, with the cells of columns that follow a corpus's own."""
        row: dict[str, str] = {}
        for text in corpus_table([item], self._folder), table_text([*more], [[*more.values()]]):
            header, cells, _ = text.split("\n")
            row.update(zip(header.split("\t"), cells.split("\t"), strict=True))
        self._columns |= dict.fromkeys(row)
        self._spool.write(json.dumps(row) + "\n")

    def lines(self) -> Iterator[str]:
        header = [name for name in COLUMNS if name in self._columns]
        header += [name for name in self._columns if name not in COLUMNS]
        yield "\t".join(header) + "\n"
        self._spool.seek(0)
        for row in map(json.loads, self._spool):
            yield "\t".join(row.get(name, "") for name in header) + "\n"


@contextmanager
def corpus_rows(draft: Path, folder: str) -> Iterator[CorpusRows]:
    """Writes ``corpus.tsv`` in `draft` after the block, with paths that lead from `folder`."""
    with tempfile.TemporaryFile("w+", dir=draft) as spool:
        yield (rows := CorpusRows(spool, folder))
        _write(draft / "corpus.tsv", rows.lines())


def add_variants(draft: Path, lines: Mapping[str, str]) -> None:
    """Appends an item's lines to ``variants.tsv`` and the tables beside it, given by name."""
    for name, text in lines.items():
        header = "" if (draft / name).exists() else data_lines([HEADERS[name]])
        _write(draft / name, [header, text], "a")


def write_metadata(draft: Path, items: Sequence[Item]) -> None:
    """Writes the columns of the user's corpus table that ``corpus.tsv`` lacks, if there are any."""
    if names := list(dict.fromkeys(name for item in items for name, _ in item.metadata)):
        rows = ([item.id, *(dict(item.metadata).get(name, "") for name in names)] for item in items)
        _write(draft / METADATA, [data_lines([["id", *names]]), data_lines(rows)])


def write_failed(draft: Path, failures: Mapping[str, Error]) -> None:
    rows = [(name, str(error)) for name, error in failures.items()]
    _write_table(draft / FAILED, ("id", "cause"), rows)


def write_flagged(draft: Path, flagged: Mapping[str, Sequence[Span]]) -> None:
    rows = [
        (name, f"{start:.3f}", f"{end:.3f}", cause)
        for name, spans in flagged.items()
        for start, end, cause in spans
    ]
    _write_table(draft / FLAGGED, ("id", "start_s", "end_s", "cause"), rows)


def write_guessed(draft: Path, entries: Sequence[Entry]) -> None:
    if entries:
        _write(draft / GUESSED, (f"{each.word}\t{' '.join(each.phones)}\n" for each in entries))


def _write_table(path: Path, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    if rows:
        _write(path, [table_text(header, rows)])


def _write(path: Path, lines: Iterable[str], mode: str = "w") -> None:
    with path.open(mode, encoding="utf-8", errors="replace", newline="") as file:
        file.writelines(lines)
