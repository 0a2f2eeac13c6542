"""The key under an explanation's picture: its colours, its notation and its abbreviations."""

from collections.abc import Iterator, Sequence

from gestfsm.grammar.legend import Legend, definitions
from gestfsm.results.phone_labels import POSITION
from gestfsm.results.plot.figures import BLUE, ORANGE
from gestfsm.results.plot.painters import EXPECTED, MARKED
from gestfsm.results.plot.rows import Curve, Labels, Row, Track


def colours(rows: Sequence[Row]) -> dict[str, str]:
    """Returns the colour for each meaning, if there is more than what was found."""
    found: dict[str, str] = {}
    for row in rows:
        if isinstance(row, Track | Labels) and row.expected:
            found[row.expected_as if isinstance(row, Track) else "from the words"] = EXPECTED
    for row in rows:
        if isinstance(row, Track | Labels) and row.marked:
            found |= (
                {"target missed": ORANGE} if isinstance(row, Track) else {"out of step": MARKED}
            )
    has_bars = any(isinstance(row, Track) for row in rows)
    return {"found": BLUE} | found if found and has_bars else found


def phrases(rows: Sequence[Row], left_out: Sequence[str], legend: Legend) -> list[str]:
    """Returns the key's text, in pieces between which a line may break."""
    labels: dict[str, list[str]] = {}
    for row in rows:
        own = labels.setdefault(row.name, [])
        if isinstance(row, Track | Curve):
            own += row.axis
        elif isinstance(row, Labels):
            own += (each.label for each in (*row.found, *(row.expected or ())))
    named = {name: own for name, own in labels.items() if own or name in legend}
    # A row's name is spelt out beside it, unless that is an abbreviation.
    legend = {row: each._replace(name=each.name * row.isupper()) for row, each in legend.items()}
    text = [*definitions(legend, named), *_notation([*labels.values()])]
    return [*text, f"not shown: {', '.join(left_out)}"] if left_out else text


def _notation(labels: Sequence[Sequence[str]]) -> Iterator[str]:
    """Explains a stream's labels by examples from the picture."""
    matches = [match for own in labels for label in own if (match := POSITION.fullmatch(label))]
    for match in matches[:1]:
        index, phone = match["index"], match["phone"]
        yield f"{index}:{phone} = the stream is at target {index}, of {phone}"
    for match in [each for each in matches if each["part"]][:1]:
        yield f"{match['phone']}{match['part']} = part {match['part'][1:]} of {match['phone']}"
    if any(match["lead"] for match in matches):
        yield "+1, -1 = one target ahead, behind"
