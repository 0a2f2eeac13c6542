from dataclasses import replace

import numpy as np
import pytest

from gestfsm.frames.observation import ObservationSettings
from gestfsm.frames.tandem import Tandem, TandemSettings

SETTINGS = TandemSettings(ObservationSettings(hidden=(8,), context=0, epochs=4), True, 2, 200, 0, 1)
CODES = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])  # the last is never seen in training


def frames_of(codes, seed):
    return (codes + 0.1 * np.random.default_rng(seed).standard_normal(codes.shape)).astype("f4")


@pytest.fixture(scope="module")
def tandem():
    codes = np.repeat(CODES[:3], 300, axis=0)
    return Tandem.fit([(frames_of(codes, 0), codes)], [2, 2], SETTINGS)


def test_an_unseen_code_is_recognised_from_its_streams(tandem):
    costs = tandem.scorer(CODES, SETTINGS)(frames_of(CODES, 1))
    assert costs.argmin(axis=1).tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("confusion", [0, 0.01, 1])
def test_each_stream_is_mixed_with_the_density_of_all_its_values(tandem, confusion):
    frames, expected = frames_of(CODES, 1), 1
    for stream in tandem.streams:
        density = np.exp(-stream.mixtures.costs(stream.features(frames)).astype(float))
        expected *= (1 - confusion) * density[:, 1] + confusion * density @ [2 / 3, 1 / 3]
    costs = tandem.scorer(CODES, replace(SETTINGS, confusion=confusion))(frames)
    assert costs[:, 3] == pytest.approx(-np.log(expected), abs=0.02)
