from pathlib import Path

import pytest


@pytest.fixture
def write(tmp_path):
    """Save text or bytes under a name, and give the path."""

    def save(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def textgrid():
    """The text of a TextGrid from 0 to 1 s, given each tier's (start, end, label) by name."""

    def text(form="long", **tiers):
        from praatio.utilities.textgrid_io import getTextgridAsStr

        times = {"xmin": 0, "xmax": 1}
        listed = [
            {"class": "IntervalTier", "name": name, "entries": entries, **times}
            for name, entries in tiers.items()
        ]
        return getTextgridAsStr({"tiers": listed, **times}, f"{form}_textgrid", False)

    return text


@pytest.fixture
def saved_by_praat():
    """The path of one TextGrid as Praat 6.1.38 saved it: long, short, chronological or binary."""
    return lambda form: Path(__file__).parent / "praat" / f"{form}.TextGrid"
