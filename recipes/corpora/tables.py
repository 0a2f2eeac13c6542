"""Corpus tables with their columns in the order that the recipes' awk scripts count on."""

import os

from gestfsm.formats.table import table_text

COLUMNS = ("id", "path", "speaker", "text", "phones", "durations_ms")


def table_of(items, folder):
    width = 6 if any(item.phones for item in items) else 4
    rows = []
    for item in items:
        path = os.path.relpath(item.path.parent.resolve() / item.path.name, folder.resolve())
        times = " ".join(item.phones or ()), " ".join(map(str, item.durations_ms or ()))
        rows.append((item.id, path, item.speaker, item.text, *times)[:width])
    return table_text(COLUMNS[:width], rows)
