"""A combination as a kind of model. A word string costs the weighted sum of its members' costs."""

import itertools
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from gestfsm.formats.corpus import Item
from gestfsm.fst.operations import union
from gestfsm.grammar.legend import Legend, read_entries
from gestfsm.grammar.settings import Grammar
from gestfsm.kind.base import Kind, Network, Params
from gestfsm.kind.forced import force, variants
from gestfsm.kind.protocols import Forced, Search, Selective, TranscriptAligner
from gestfsm.language.language import Language
from gestfsm.language.phonology import Variant
from gestfsm.models.combination.aligning import align_members, merged
from gestfsm.models.combination.members import joint_labels, joint_params, read_members
from gestfsm.models.combination.rescoring import Branch, NBestList, branches
from gestfsm.models.registry import create_kind
from gestfsm.results.evaluation import Tallies, Tally, word_errors
from gestfsm.results.tiers import Description
from gestfsm.runtime.errors import Error, reporting_damage
from gestfsm.search.lattice import Path
from gestfsm.search.nbest import Hypothesis

_MOST_TABULATED = 4  # with more members, the table of joint errors leaves out its empty cells
_NO_MATRIX = "a combination has a score matrix for each member, and none of its own; ask a member"


@dataclass(eq=False)
class Observations:
    """An item's observation for each member, and its N-best list once it is decoded."""

    by_member: dict[str, Any]
    nbest_list: NBestList | None = None


class Combination(Kind[Observations]):
    keys = frozenset({"members", "rescorers", "candidates"})

    def __init__(self, grammar: Grammar, params: Params) -> None:
        super().__init__(grammar, params)
        for key in ("rules", "matching", "search"):
            if key in grammar:
                raise grammar.error(key, f"belongs to each member; set members.NAME.{key}")
        self.members = read_members(grammar, params)
        self.weights = np.array([member.weight for member in self.members.values()])
        self._candidates = grammar.integer("candidates", 10, low=1)
        self._languages: tuple[Language, dict[str, Language]] | None = None

    @property
    def legend(self) -> Legend:
        """Of two rows with one name, the earlier member's is shown."""
        legends = [member.kind.legend for member in reversed(self.members.values())]
        legends.append(read_entries(self.grammar.section("legend")))
        return {row: entry for legend in legends for row, entry in legend.items()}

    def facts(self) -> dict[str, Any]:
        return {"members": {name: member.weight for name, member in self.members.items()}}

    def languages(self, common: Language) -> dict[str, Language]:
        """Each member's language. The last are kept, as they hold their compiled rules."""
        if self._languages is None or self._languages[0] is not common:
            self._languages = common, {name: m.language(common) for name, m in self.members.items()}
        return self._languages[1]

    def build(self, language: Language) -> Network:
        networks = {
            name: self.members[name].kind.build(own)
            for name, own in self.languages(language).items()
            if self.members[name].proposes
        }
        graphs = {name: network.graph for name, network in networks.items()}
        labels = joint_labels({name: network.labels for name, network in networks.items()})
        return Network(union(list(graphs.values())), labels, graphs.copy, is_union=True)

    def observe(self, items: Sequence[Item], jobs: int = 1) -> Iterator[Observations | Error]:
        streams = [member.kind.observe(items, jobs) for member in self.members.values()]
        for observed in zip(*streams, strict=True):
            by_member = Observations(dict(zip(self.members, observed, strict=True)))
            yield next((each for each in observed if isinstance(each, Error)), by_member)

    def unused_fields(self, item: Item) -> Collection[str]:
        kinds = (member.kind for member in self.members.values())
        unused = ({*k.unused_fields(item)} if isinstance(k, Selective) else set() for k in kinds)
        return set.intersection(*unused)

    def scorer(self, labels: np.ndarray) -> Callable[[Observations], np.ndarray]:
        raise Error(_NO_MATRIX, "MODEL")

    def describe(self, network: Network, observed: Observations, path: Path) -> Description:
        raise Error(_NO_MATRIX, "MODEL")

    def recognizer(self, network: Network, language: Callable[[], Language]) -> Search:
        rescore = self.rescorer(network, language)

        def best(
            observed: Observations, count: int, engine: str, beam: float | None
        ) -> list[Hypothesis]:
            if count < 1:
                raise Error(f"must be at least 1, not {count}", "nbest")
            observed.nbest_list = rescore(observed, count, engine, beam)
            return observed.nbest_list.ranked(self.weights)[:count]

        return best

    def rescorer(
        self, network: Network, language: Callable[[], Language]
    ) -> Callable[..., NBestList]:
        """Returns the function from observations (and a count, engine, beam) to an N-best list."""
        with reporting_damage(self.grammar.where()):
            return partial(self._rescore, branches(network, self.members), language)

    def align(
        self,
        language: Language,
        words: Sequence[str],
        observed: Observations,
        where: str = "",
    ) -> Forced | None:
        """Each member aligns on its own. One that cannot is left out, and a note says so."""
        found = {
            name: force(self.members[name].kind, own, words, observed.by_member[name], where)
            for name, own in self.languages(language).items()
        }
        aligned = {name: forced for name, forced in found.items() if forced is not None}
        if not aligned:
            return None
        cost = sum(self.members[name].weight * forced.cost for name, forced in aligned.items())
        return Forced(cost, partial(self._described, aligned))

    def align_transcript(
        self, language: Language, words: Sequence[str], observed: Observations, where: str = ""
    ) -> Description | None:
        languages = self.languages(language)
        members = [(m.kind, languages[n], observed.by_member[n]) for n, m in self.members.items()]
        return align_members(members, words, where)

    def align_phones(
        self, phones: Sequence[str], observed: Observations, where: str = ""
    ) -> Description | None:
        """The first member that can time phones does so."""
        for name, member in self.members.items():
            if isinstance(member.kind, TranscriptAligner):
                return member.kind.align_phones(phones, observed.by_member[name], where)
        raise Error("no words here; fill in the text", where)

    def variants(
        self, language: Language, words: Sequence[str], count: int | None
    ) -> Iterator[Variant]:
        """Returns those of the first member that has words."""
        name = next(name for name, member in self.members.items() if member.proposes)
        return variants(self.members[name].kind, self.languages(language)[name], words, count)

    def train(self, language: Language, items: Sequence[Item], jobs: int = 1) -> Params:
        """Trains each member on its own; the weights stay."""
        trained = {}
        for name, own in self.languages(language).items():
            member, own = self.members[name], own.with_rules_learned(items)
            trained[name] = replace(
                member,
                kind=create_kind(member.kind.grammar, member.kind.train(own, items, jobs)),
                overrides=replace(member.overrides, rule_probabilities=own.rule_probabilities),
            )
        return joint_params(trained)

    def tally(
        self,
        network: Network,
        item: Item,
        observed: Observations,
        best_path: Callable[[], Path | None],
    ) -> Tallies:
        """Each member's own errors, and which members err together (the paper's Table 4)."""
        assert observed.nbest_list is not None
        reference = _vocabulary(network).spoken_words(item.text)
        tallies: dict[tuple[str, ...], Tally] = {}
        wrong = []
        for name, alone in zip(self.members, np.eye(len(self.members)), strict=True):
            best = observed.nbest_list.ranked(alone)
            errors = word_errors(reference, best[0].words if best else ())
            tallies["member_word_error", name] = Tally(errors, len(reference))
            if errors:
                wrong.append(name)
        sizes = range(len(self.members) + 1 if len(self.members) <= _MOST_TABULATED else 0)
        cells = [cell for size in sizes for cell in itertools.combinations(self.members, size)]
        for cell in (*cells, tuple(wrong)):
            tallies["wrong", "+".join(cell) or "none"] = Tally(int(list(cell) == wrong))
        return tallies

    def _rescore(
        self,
        machines: dict[str, Branch],
        language: Callable[[], Language],
        observed: Observations,
        count: int = 1,
        engine: str = "beam",
        beam: float | None = None,
    ) -> NBestList:
        scores = {name: branch.score(observed.by_member[name]) for name, branch in machines.items()}
        proposals = (
            branch.proposals(scores[name], count, self._candidates, engine, beam)
            for name, branch in machines.items()
        )
        candidates = sorted({words for best in proposals for words in best})
        columns = []
        for name, member in self.members.items():
            if member.proposes:
                columns.append(machines[name].costs(scores[name], candidates, engine))
                continue
            own = self.languages(language())[name]
            found = (
                force(member.kind, own, words, observed.by_member[name]) for words in candidates
            )
            columns.append([forced.cost if forced else math.inf for forced in found])
        return NBestList(candidates, np.array(columns).T)

    def _described(self, aligned: dict[str, Forced]) -> Description:
        each = {name: forced.describe() for name, forced in aligned.items()}
        notes = []
        for name, member in self.members.items():
            if name in aligned:
                notes.append(f"{name}: cost {aligned[name].cost:.2f}, weight {member.weight:g}")
                notes += [f"  {note}" for note in each[name].notes]
            else:
                notes.append(f"{name}: cannot say it like this")
        return replace(merged([*each.values()]), notes=notes)


@lru_cache(maxsize=1)
def _vocabulary(network: Network) -> Language:
    """Enough of a language to split a transcript into the graph's words."""
    return Language(Grammar({}, {}), dict.fromkeys(network.graph.output_symbols[1:], ()))
