"""The members' alignments of one item, as one description."""

from collections.abc import Sequence
from typing import Any

from gestfsm.formats.labels import Interval
from gestfsm.kind.base import Kind
from gestfsm.kind.following import follow
from gestfsm.kind.forced import described
from gestfsm.kind.protocols import Detector, Divisible, TranscriptAligner
from gestfsm.language.language import Language
from gestfsm.results.tiers import Description, Gesture, SignalTrack, Tier

_SHORTEST = 0.02  # seconds; a word that was not said is shorter


def align_members(
    members: Sequence[tuple[Kind[Any], Language, Any]], words: Sequence[str], where: str
) -> Description | None:
    """Aligns a transcript by each (kind, language, observation). One that cannot is left out.

    A member that cannot find its way through a long recording follows the first that can.
    """
    found = {
        k: kind.align_transcript(language, words, observed, where)
        for k, (kind, language, observed) in enumerate(members)
        if isinstance(kind, TranscriptAligner)
    }
    guide = next((each for each in found.values() if each and each.fit is not None), None)
    for k, (kind, language, observed) in enumerate(members):
        if k in found:
            continue
        if guide is None:
            found[k] = described(kind, language, words, observed, where)
        elif isinstance(kind, Divisible):
            found[k] = _following(guide, kind, language, observed, where)
    if not any(each and not isinstance(members[k][0], Detector) for k, each in found.items()):
        return None  # no member has found the words
    return merged([each for k in sorted(found) if (each := found[k])])


def merged(descriptions: Sequence[Description]) -> Description:
    """The tiers of all; of two with one name, the earlier. The fit and doubts are the first."""
    timed = any(description.timed for description in descriptions)
    tiers: dict[str, Tier] = {}
    signals: dict[str, SignalTrack] = {}
    gestures: dict[str, Sequence[Gesture]] = {}
    canonical = []
    for description in descriptions:
        if description.timed == timed:  # an order of phones does not fit on a time axis
            canonical += [tier for tier in description.canonical if tier.name not in tiers]
            gestures = {**description.gestures, **gestures}
            for tier in description.tiers:
                tiers.setdefault(tier.name, tier)
            for signal in description.signals:
                signals.setdefault(signal.name, signal)
    fit, doubts = next(((d.fit, d.doubts) for d in descriptions if d.fit is not None), (None, ()))
    # Only a member whose words and phones were both kept can speak for them.
    main = {id(tiers.get("words")), id(tiers.get("phones"))}
    said = next((d.said for d in descriptions if main <= set(map(id, d.tiers))), ())
    return Description(
        [*tiers.values()],
        (),
        timed,
        [*signals.values()],
        gestures,
        canonical,
        fit=fit,
        doubts=doubts,
        said=said,
    )


def _following(
    guide: Description, kind: Kind[Any], language: Language, observed: Any, where: str
) -> Description:
    def align(phrase: Sequence[Interval]) -> Description | None:
        assert isinstance(kind, Divisible)
        part = kind.excerpt(observed, phrase[0].start, phrase[-1].end)
        return described(kind, language, [word.label for word in phrase], part, where)

    return follow(guide, lambda w: w.end - w.start > _SHORTEST, align, lambda _: Description([]))
