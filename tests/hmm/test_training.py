import logging
import re
from dataclasses import replace

import numpy as np
import pytest

import gestfsm
from gestfsm.audio import feature_store
from gestfsm.frames import mlp_training
from gestfsm.frames.gmm import Gmm
from gestfsm.grammar.settings import load_grammar
from gestfsm.hmm import aligned_frames, estimation
from gestfsm.hmm.pauses import SILENCE
from gestfsm.hmm.tying import grow_trees
from gestfsm.hmm.utterances import prepare
from gestfsm.language.preparation import prepare_language
from gestfsm.models.registry import create_kind


def stored(model, folder):
    model.save(folder)
    return (folder / "params.npz").read_bytes()


@pytest.mark.parametrize("settings", [{"hmm_states": 4}, {"observation_model": "mlp"}])
def test_a_flat_start_learns_to_recognise(tones, tmp_path, settings):
    model = tones.train(**settings)
    item, _ = tones.say(tmp_path / "new.wav", "dc ab", seed=99)
    [beam], [reference] = (model.recognize(item, engine=name) for name in ("beam", "openfst"))
    assert beam.text == reference.text == item.text
    assert beam.cost == pytest.approx(reference.cost, rel=1e-4)


def test_baum_welch_never_lowers_the_likelihood(tones, model, caplog):
    caplog.set_level(logging.INFO, "gestfsm")
    tones.train(model, training_method="baum-welch", training_passes=6)
    likelihoods = [float(x) for x in re.findall(r"log likelihood (\S+)", caplog.text)]
    assert len(likelihoods) == 6
    assert likelihoods == sorted(likelihoods) and likelihoods[-1] > likelihoods[0]


def test_a_step_of_baum_welch_is_hmmlearns(tones, tmp_path):
    hmm = pytest.importorskip("hmmlearn.hmm")
    grammar = load_grammar(tones.grammar).updated(
        {"training.method": "baum-welch", "costs.pause": 1000}
    )
    blank, random = create_kind(grammar, {}), np.random.default_rng(0)
    size = blank.num_classes
    gmm = Gmm(
        np.ones((size, 1)), random.normal(size=(size, 1, 2)), np.ones((size, 1, 2)), np.zeros(size)
    )
    kind = create_kind(grammar, {**gmm.to_params(), "stay": random.uniform(0.5, 0.8, size)})
    chain = kind.tying[kind.states_of(SILENCE, "a", "b") + kind.states_of("a", "b", SILENCE)]
    takes, items = [], []
    for take in range(12):
        means = gmm.means[np.repeat(chain, random.integers(2, 7, 6)), 0]
        takes.append((means + random.normal(size=means.shape)).astype(np.float32))
        np.save(tmp_path / f"{take}.npy", takes[-1])
        items.append(gestfsm.Item(str(take), "", "ab", path=tmp_path / f"{take}.npy"))
    utterances, _ = prepare(kind, prepare_language(grammar, tones.lexicon), items, 1)
    params, likelihood = estimation.reestimate(kind, utterances, 1)

    # hmmlearn has no final state, so each take ends in a far frame that only a seventh can emit.
    peer = hmm.GaussianHMM(7, n_iter=1, init_params="", params="tmc", covars_prior=1e-12)
    stay = np.append(kind.stay[chain], 1)
    peer.startprob_, peer.transmat_ = np.eye(7)[0], np.diag(stay) + np.diag(1 - stay[:-1], 1)
    peer.means_, peer.covars_ = np.vstack([gmm.means[chain, 0], [99, 99]]), np.ones((7, 2))
    frames = np.vstack([row for take in takes for row in (take, [99, 99])])
    lengths = [len(take) + 1 for take in takes]
    expected = peer.score(frames, lengths) + 12 * np.log(2 * np.pi)
    peer.fit(frames, lengths)
    assert likelihood * sum(map(len, takes)) == pytest.approx(expected, abs=1e-2)
    np.testing.assert_allclose(params["gmm.means"][chain, 0], peer.means_[:6], atol=1e-4)
    variances = peer.covars_.diagonal(axis1=1, axis2=2)[:6]
    np.testing.assert_allclose(params["gmm.variances"][chain, 0], variances, atol=1e-4)
    np.testing.assert_allclose(params["stay"][chain], peer.transmat_.diagonal()[:6], atol=1e-4)


def test_a_stopped_run_resumes_to_the_same_bytes(tones, tmp_path, monkeypatch, caplog):
    settings = {"observation_model": "mlp", "augment_speed": 0.5, "augment_noise": 0.5}
    whole = stored(tones.train(**settings), tmp_path / "whole")

    def interrupted(epoch, epochs, peak, rate=mlp_training.learning_rate):
        if epoch == 2:
            raise KeyboardInterrupt
        return rate(epoch, epochs, peak)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(mlp_training, "learning_rate", interrupted)
        tones.train(**settings)
    caplog.set_level(logging.INFO, "gestfsm")
    caplog.clear()
    assert stored(tones.train(**settings), tmp_path / "resumed") == whole
    assert "resuming" in caplog.text and "epoch 2 of" not in caplog.text


def test_jobs_change_nothing(tones, model, tmp_path):
    items = tones.items * 2
    one, two = (stored(tones.train(model, items, n), tmp_path / str(n)) for n in (1, 2))
    assert one == two


def test_replicas_learn_the_same_weights_in_any_number_of_processes(
    tones, model, tmp_path, monkeypatch
):
    monkeypatch.setattr(mlp_training, "_LEAST_SHARE", 100)
    monkeypatch.setattr(mlp_training, "_CHUNK", 4000)
    settings = {"observation_model": "mlp", "observation_epochs": 2, "augment_noise": 0.5}
    one, two, alone = (
        tones.train(model, jobs=jobs, observation_replicas=replicas, **settings)
        for jobs, replicas in ((1, 2), (2, 2), (1, 1))
    )
    weights = [each._kind.params["mlp.layer0"] for each in (one, two, alone)]
    assert np.array_equal(weights[0], weights[1])
    assert not np.array_equal(weights[0], weights[2])
    new = tones.say(tmp_path / "new.wav", "bad cab dc", 99)[0]
    assert two.recognize(new)[0].text == new.text


def test_a_corpus_in_temporary_files_trains_the_same_model(tones, model, monkeypatch):
    monkeypatch.setattr(feature_store, "IN_MEMORY", 0)
    monkeypatch.setattr(aligned_frames, "_SORTED", 300)
    for name, array in tones.train()._kind.params.items():
        np.testing.assert_allclose(array, model._kind.params[name], rtol=1e-3, atol=1e-4)


def test_given_times_start_the_training_and_faults_are_listed(tones, tmp_path, caplog):
    items = []
    for seed, text in enumerate(["ab dc", "cab bad", "dc bad ab"]):
        item, spans = tones.say(tmp_path / f"{seed}.wav", text, seed)
        edges = sorted({0, *(time for span in spans for time in span[:2])})
        phones = [next((p for start, _, p in spans if start == edge), "") for edge in edges[:-1]]
        items.append(replace(item, phones=tuple(phones), durations_ms=tuple(1000 * np.diff(edges))))
    items.append(replace(items[0], text="ab zorp", phones=None, durations_ms=None))
    items.append(replace(items[0], where="row 5", path=tmp_path / "none.wav"))
    items.append(replace(items[3], where="row 6", text="cab " * 40))
    caplog.set_level(logging.INFO, "gestfsm")
    assert tones.train(items=items).recognize(items[1])[0].text == "cab bad"
    assert "from the given times of 3 items" in caplog.text
    assert "train as garbage: zorp" in caplog.text
    assert re.search(r"row 5: .*no such file \(left out\)", caplog.text)
    assert "row 6: too short for its words (left out)" in caplog.text


def test_the_tree_finds_the_neighbours_that_matter():
    # Units 0 and 1 sound alike, as do 2 and 3; and the head of 0 changes after 2 and 3.
    means = np.zeros((4, 3, 4)) + np.array([0, 0.1, 5, 5.1])[:, None, None]
    means[0, 0, 2:] = 3
    sums = 500 * np.stack([np.ones_like(means), means, means**2 + 1], axis=-1)
    monophones = np.arange(12).repeat(4).reshape(4, 3, 4)
    tying = grow_trees(sums, monophones, most=99)
    assert tying.max() == 12
    assert tying[0, 0, 0] == tying[0, 0, 1] != tying[0, 0, 2] == tying[0, 0, 3]


def test_without_the_priors_an_mlps_scores_are_its_posteriors(tones):
    model = tones.train(observation_model="mlp")
    totals = []
    for power in (0, 1):
        settings = {"costs.prior_power": power, "costs.mlp_scale": 1}
        costs = gestfsm.compile(model, settings=settings).scores(tones.items[0]).costs
        totals.append(np.exp(-costs).sum(axis=1))
    # Posteriors have the same sum in every frame, and scaled likelihoods do not.
    assert totals[0].max() / totals[0].min() < 1.1 < totals[1].max() / totals[1].min()
