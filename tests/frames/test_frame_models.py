import numpy as np
import pytest
from sklearn.mixture import GaussianMixture
from sklearn.neural_network import MLPClassifier

from gestfsm.frames.gmm import Gmm
from gestfsm.frames.mlp import Mlp
from gestfsm.frames.mlp_training import train_mlp
from gestfsm.frames.observation import load_frame_model
from gestfsm.runtime.arrays import arrays_from_bytes, arrays_to_bytes
from gestfsm.runtime.errors import Error


def clouds(classes, seed=0):
    random = np.random.default_rng(seed)
    labels = np.repeat(random.integers(classes, size=1500), 6)
    return (3.0 * labels[:, None] + random.normal(size=(len(labels), 3))).astype("f4"), labels


def mlp(classes, hidden, epochs):
    examples = clouds(classes)
    untrained = Mlp.untrained(examples[0], classes, [hidden], [-1, 0, 1])
    return train_mlp(untrained, lambda _: [examples], epochs, 0)


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("model", ["gmm", "mlp"])
def test_a_stored_model_classifies_new_frames(model, classes):
    fitted = Gmm.fit(*clouds(classes), classes, 2) if model == "gmm" else mlp(classes, 64, 15)
    stored = arrays_from_bytes(arrays_to_bytes(fitted.to_params("a.")), "")
    loaded = load_frame_model(stored, "", "a.")
    frames, labels = clouds(classes, seed=1)
    posteriors = np.exp(loaded.log_posteriors(frames))
    assert (posteriors.argmax(axis=1) == labels).mean() > 0.9
    np.testing.assert_allclose(posteriors.sum(axis=1), 1, atol=1e-4)
    chosen = np.array([1, 0, 1])
    np.testing.assert_allclose(loaded.costs(frames, chosen), loaded.costs(frames)[:, chosen], 1e-5)
    assert loaded.costs(frames[:0]).shape == (0, classes)
    assert load_frame_model(stored, "") is None


def test_gmm_costs_are_scikit_learns():
    frames, _ = clouds(3)
    peer = GaussianMixture(3, covariance_type="diag", random_state=0).fit(frames)
    ours = Gmm(peer.weights_[None], peer.means_[None], peer.covariances_[None], np.zeros(1))
    np.testing.assert_allclose(-ours.costs(frames)[:, 0], peer.score_samples(frames), atol=1e-3)


def test_damaged_arrays_are_refused():
    params = mlp(3, 4, 1).to_params()
    params["mlp.layer1"] = params["mlp.layer1"][1:]
    with pytest.raises(Error, match="MLP is damaged"):
        load_frame_model(params, "model")


def test_ctrl_c_inside_scikit_learn_stops_training(monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(MLPClassifier, "_backprop", interrupted)
    with pytest.raises(KeyboardInterrupt):
        mlp(3, 4, 1)


def test_costs_at_chosen_cells_differ_from_all_costs_by_a_constant_a_frame():
    frames, _ = clouds(4)  # more than one block
    network = mlp(4, 8, 1)
    rows, classes = np.arange(len(frames)).repeat(2), np.tile([3, 1], len(frames))
    found = network.costs_at(frames, rows, classes).reshape(-1, 2)
    np.testing.assert_allclose(np.diff(found), np.diff(network.costs(frames)[:, [3, 1]]), atol=1e-4)
