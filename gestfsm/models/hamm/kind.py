"""The HAMM as a kind of model: its training, and the articulators' tracks along a path."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gestfsm.audio import mfcc
from gestfsm.audio.speech import Speech
from gestfsm.formats.corpus import Item
from gestfsm.grammar.settings import Grammar
from gestfsm.hmm.pauses import SILENCE
from gestfsm.hmm.segments import Alignment
from gestfsm.kind.base import Network, Params
from gestfsm.language.language import Language
from gestfsm.models.hamm.measured import formulas, measured_tracks
from gestfsm.models.hamm.model import ArticulatoryHmm
from gestfsm.models.hamm.training import HammTrainer
from gestfsm.results.tiers import Description, SignalTrack, Tier
from gestfsm.search.lattice import Path


class Hamm(ArticulatoryHmm):
    def __init__(self, grammar: Grammar, params: Params) -> None:
        super().__init__(grammar, params)
        self.formulas = formulas(grammar.section("measured"), self.space.articulators)

    def train(self, language: Language, items: Sequence[Item], jobs: int = 1) -> Params:
        if self.only_departures and not self.params:
            cause = "needs a trained model; compile or train one first"
            raise self.grammar.section("departures").error("only", cause)
        return HammTrainer(self, language, items, jobs).run()

    def describe(self, network: Network, observed: Speech, path: Path) -> Description:
        """Adds a tier for each articulator, without labels where its position is not known."""
        described = super().describe(network, observed, path)
        tiers, tracks, positions = [], [], self._positions(Alignment.of(network, path), observed)
        for track, (name, names) in zip(positions.T, self.space.articulators.items(), strict=True):
            labels = np.array([*names, ""])[track]
            tiers.append(Tier.from_rows(name, labels.tolist(), observed.times.tolist()))
            curve = np.where(track >= 0, track, np.nan)
            tracks.append(SignalTrack(name, curve, mfcc.STEP, levels=names))
        return replace(described, tiers=[*described.tiers, *tiers], signals=tracks)

    def label_caption(self) -> str:
        listed = (
            f"{name} ({', '.join(f'{k} {position}' for k, position in enumerate(positions))})"
            for name, positions in self.space.articulators.items()
        )
        return f"A label's digits are the positions of: {'; '.join(listed)}"

    def _positions(self, alignment: Alignment, observed: Speech) -> np.ndarray:
        """Returns (frames, articulators): the path's, but where the sound departs from it.

        They are -1 in a pause or an unknown word, except for voicing that is heard there.
        """
        states, voicing, nasality = alignment.states, self.voicing, self.nasality
        if voicing and observed.voicing is not None:
            voiced = voicing.heard(observed.voicing, states)
            states = voicing.switch.set(states, voiced)
        if nasality and observed.spectrum is not None:
            units = np.full(len(states), self.units.index[SILENCE])
            for start, end, unit, _ in alignment.segments:
                units[start:end] = unit
            states = nasality.switch.set(states, nasality.heard(observed.frames, states, units))
        unknown = states >= self.space.size
        positions = np.where(unknown[:, None], -1, self.space.positions[states])
        if voicing and observed.voicing is not None:
            positions[unknown & voiced, voicing.switch.column] = voicing.switch.position
        return positions

    def facts(self) -> dict[str, Any]:
        facts = {"configurations": int(self.space.allowed[: self.space.size].sum())}
        if self.params:
            facts["trained_configurations"] = int((self.trained_states < self.space.size).sum())
            facts["trained_diphones"] = len(self.trained_diphones)
        return facts | super().facts()

    def tracks(self, item: Item, description: Description) -> np.ndarray:
        assert item.path is not None
        curves = {each.name: each.values for each in description.signals}
        estimated = np.array([curves[name] for name in self.formulas]).T
        centres = (np.arange(len(estimated)) + 0.5) * mfcc.STEP + (item.start_s or 0)
        measured = measured_tracks(item.path, self.formulas, centres)
        return np.array([estimated, measured])[:, np.isfinite(estimated).all(axis=1)]
