"""Voicing as it is heard, which may depart from that of the configuration.

Each configuration is voiced in a share of its frames, learned from their periodicity: less than
all for the target of z, more than none for that of h. Whether a frame is voiced is hidden, so the
search sums over both cases, and a second pass along the best path then decides.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gestfsm.grammar.settings import Grammar
from gestfsm.kind.base import Params
from gestfsm.models.hamm.departures import KEYS, Switch
from gestfsm.models.hamm.space import Space
from gestfsm.runtime.errors import Error
from gestfsm.runtime.kernels import kernel

PARAMETER = "departures.voiced"

_UNTRAINED = 0.15  # the share of frames that depart
_PRIOR_FRAMES = 20  # what a configuration's earlier share counts for
_LEAST_SHARE = 0.01
_FORBIDDEN = 1e4


@dataclass(frozen=True, eq=False)
class Voicing:
    """``[departures.voicing]``, and each state's share of voiced frames."""

    switch: Switch
    shares: np.ndarray
    search_weight: float
    change_cost: float

    @classmethod
    def of(cls, section: Grammar, space: Space, params: Params) -> "Voicing | None":
        section.only(KEYS | {"search_weight", "change_cost"})
        if (switch := Switch.of(section, space)) is None:
            return None
        untrained = np.where(switch.on, 1 - _UNTRAINED, _UNTRAINED)
        untrained[space.garbage] = 0.5
        shares = params.get(PARAMETER, untrained)
        if shares.shape != untrained.shape or not ((shares > 0) & (shares < 1)).all():
            raise Error("the trained voicing is damaged; train again", space.grammar.where())
        return cls(
            switch,
            shares.astype(np.float32),
            section.number("search_weight", 1, high=100),
            section.number("change_cost", 2, high=100),
        )

    def costs(self, odds: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Returns (frames, states): -ln p(periodicity | state), up to a constant a frame."""
        voiced, shares = _probability(odds), self.shares[states]
        likelihoods = np.outer(4 * voiced - 2, shares)  # 1 for a state that is voiced half the time
        likelihoods += 2 * (1 - voiced[:, None])
        return np.log(likelihoods, out=likelihoods) * np.float32(-self.search_weight)

    def heard(self, odds: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Returns whether each frame of a path is voiced."""
        shares, switch = self.shares[states].astype(float), self.switch
        gains = odds + np.log(shares / (1 - shares))
        fixed = np.where(switch.on[states], _FORBIDDEN, -_FORBIDDEN)
        return best_runs(np.where(switch.free[states], gains, fixed), self.change_cost)

    def train(self, paths: Iterable[tuple[np.ndarray, np.ndarray]]) -> Params:
        """Learns the shares from the odds and the states of each utterance."""
        voiced, frames = _PRIOR_FRAMES * self.shares, np.full(len(self.shares), _PRIOR_FRAMES)
        for odds, states in paths:
            np.add.at(voiced, states, _probability(odds))
            np.add.at(frames, states, 1)
        shares = np.clip(voiced / frames, _LEAST_SHARE, 1 - _LEAST_SHARE)
        return {PARAMETER: shares.astype(np.float16)}


def _probability(odds: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-odds.astype(np.float32)))


@kernel
def best_runs(gains: np.ndarray, change_cost: float) -> np.ndarray:
    """Viterbi over two states: the mask with the greatest sum of gains, less its changes' costs."""
    leads = gains.copy()  # of the best path that is on at a frame, over the best that is off
    for t in range(1, len(leads)):
        leads[t] += min(change_cost, max(-change_cost, leads[t - 1]))
    on = leads > 0
    for t in range(len(leads) - 2, -1, -1):
        on[t] = leads[t] > (-change_cost if on[t + 1] else change_cost)
    return on
