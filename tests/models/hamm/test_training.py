import itertools
import logging

import numpy as np
import pytest

import gestfsm
from gestfsm.frames.gmm import Gmm
from gestfsm.grammar.settings import load_grammar
from gestfsm.models.hamm import baum_welch, training
from gestfsm.models.hamm.gaussians import interpolated
from gestfsm.models.hamm.paths import connect
from gestfsm.models.hamm.space import Space


@pytest.fixture(scope="module")
def space(mouth):
    return Space(load_grammar(mouth.grammar), "abcd")


def random_gmm(classes, gaussians):
    random, shape = np.random.default_rng(0), (classes, gaussians, 3)
    weights = random.dirichlet(np.ones(gaussians), classes)
    return Gmm(weights, random.normal(size=shape), random.uniform(1, 2, shape), np.zeros(classes))


def right(model, mouth, folder, lexicon=None):
    lexicon = lexicon or mouth.lexicon
    clips = [mouth.say(folder / f"{word}.npy", word, 99, lexicon)[0] for word in lexicon]
    return model.evaluate(clips).word_error == 0


def test_the_e_step_is_the_textbooks(space, monkeypatch):
    monkeypatch.setattr(baum_welch, "MARGIN", 100)
    units = ["<sil>", "b", "d", "<sil>"]
    graphs = {(k, k + 1): connect(space, *pair) for k, pair in enumerate(itertools.pairwise(units))}
    gmm, frames = random_gmm(18, 2), np.random.default_rng(1).normal(size=(14, 3))
    spoken = baum_welch.Transcribed(frames, np.arange(4), np.array([0, 3, 6, 11, 14]))
    sums = baum_welch.expect(graphs, gmm, np.arange(18, dtype=np.int32), [spoken])

    states, arcs = [space.silence], []
    for graph in graphs.values():
        offset = len(states) - graph.entries
        states += graph.states[graph.entries :].tolist()
        arcs += zip(graph.source + offset, graph.target + offset, graph.probability, strict=True)
    moves = np.zeros((len(states),) * 2)
    for source, target, probability in [*arcs, (-1, -1, 0.9)]:
        moves[source, target] = probability
    first, last = np.eye(len(states))[[0, -1]]
    densities = [*np.exp(-gmm.costs(frames, np.array(states)).astype(float)), last]
    alpha, beta = [first], [last]
    for ahead, behind in zip(densities, densities[::-1], strict=True):
        alpha.append(alpha[-1] @ moves * ahead)
        beta.insert(0, moves @ (behind * beta[0]))
    total = alpha[-1].sum()
    taken = sum(np.outer(alpha[t], densities[t] * beta[t + 1]) for t in range(15)) * moves / total
    occupancy = (np.array(alpha) * beta / total)[1:-1]

    assert sums.likelihood == pytest.approx(np.log(total), abs=1e-3)
    expected = [taken[source, target] for source, target, _ in arcs]
    assert np.concatenate(list(sums.counts.values())) == pytest.approx(expected, abs=1e-4)
    totals = np.eye(18)[states].T @ occupancy.T @ frames
    assert sums.stats.total.sum(axis=1) == pytest.approx(totals, abs=0.02)


def test_an_interpolated_gaussian_has_the_moments_of_the_blend(space):
    known = np.array([0, 12, space.silence, space.garbage])  # 0 0 and 3 0
    gmm = random_gmm(4, 1)
    new = interpolated(space, gmm, known, np.array([0, 4, 12]), 0)
    random = np.random.default_rng(0)
    drawn = random.choice(2, 200_000, p=[2 / 3, 1 / 3])  # 1 0 is twice as far from the second
    samples = random.normal(gmm.means[drawn, 0], np.sqrt(gmm.variances[drawn, 0]))
    assert new.means[1, 0] == pytest.approx(samples.mean(axis=0), abs=0.02)
    assert new.variances[1, 0] == pytest.approx(samples.var(axis=0), rel=0.02)
    assert (new.means[[0, 2]] == gmm.means[:2]).all()


def test_redirected_arcs_keep_the_chance_of_each_exit(space):
    def probabilities(graph):
        moves = np.eye(len(graph.states))
        moves[graph.source, graph.target] = graph.probability
        return np.linalg.matrix_power(moves, 5000)[: graph.entries, graph.first_exit :]

    graph = connect(space, "c", "b")
    pruned = graph.without_vanished(np.arange(len(graph.states)) % 3 == 0, jumps=True)
    assert len(pruned.states) < len(graph.states)
    assert probabilities(pruned) == pytest.approx(probabilities(graph))


def test_pruning_without_jumps_leaves_each_entry_a_path_of_old_arcs(space):
    def moves(graph):
        return set(zip(graph.states[graph.source], graph.states[graph.target], strict=True))

    graph = connect(space, "c", "b")
    pruned = graph.without_vanished(np.zeros(len(graph.states), bool), jumps=False)
    assert moves(pruned) < moves(graph)
    assert set(pruned.source[pruned.source != pruned.target]) == set(range(pruned.first_exit))


def test_training_finds_the_positions_between_the_targets(model, mouth, tmp_path):
    item, truth = mouth.say(tmp_path / "new.npy", "cab", 99)
    tiers = model.explain("cab", item).tiers
    assert [label for _, _, label in tiers["phones"] if label] == ["c", "a", "b"]
    for name, track in zip(("jaw", "lips"), truth.T, strict=True):
        labels = [label for a, b, label in tiers[name] for _ in range(round(100 * (b - a)))]
        off = [int(label[1]) - at for label, at in zip(labels, track, strict=True) if label]
        assert np.abs(off).max() <= 1
        assert np.abs(off).mean() < 0.3
        assert f"{name[0]}2" in labels  # no target of this word has it


def test_a_lower_ratio_leaves_a_smaller_graph(model, mouth):
    assert mouth.train(diphones_vanishing_ratio=1e20).info()["arcs"] > model.info()["arcs"]


@pytest.mark.parametrize(
    "settings", [{}, {"diphones_jumps": True}, {"observation_model": "mlp"}], ids=str
)
def test_it_learns_and_carries_on(mouth, tmp_path, settings):
    mouth.train(**settings).save(tmp_path / "model")
    assert right(gestfsm.load(tmp_path / "model"), mouth, tmp_path)
    for model in ("gmm", "mlp"):
        assert right(mouth.train(tmp_path / "model", observation_model=model), mouth, tmp_path)


def test_unseen_diphones_by_both_ways(model, mouth, tmp_path):
    lexicon = {"cb": "c b", "ac": "a c", "bc": "b c", "db": "d b"}
    removed, kept = (
        gestfsm.compile(model, lexicon=lexicon, settings={"diphones.unseen": way})
        for way in ("remove", "interpolate")
    )
    assert removed.info()["states"] < kept.info()["states"]
    assert removed.info()["labels"] < kept.info()["labels"]
    assert right(removed, mouth, tmp_path, lexicon)
    assert right(kept, mouth, tmp_path, lexicon)


def test_both_engines_agree(model, mouth, tmp_path):
    item, _ = mouth.say(tmp_path / "new.npy", "bad", 99)
    beam, exact = (model.recognize(item, 4, engine=engine) for engine in ("beam", "openfst"))
    assert [each.text for each in beam] == [each.text for each in exact]
    assert [each.cost for each in beam] == pytest.approx([each.cost for each in exact], rel=1e-4)


def test_a_stopped_training_resumes_to_the_same_bytes(model, mouth, tmp_path, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        patch.setattr(training.HammTrainer, "_remove_rare", lambda self: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            mouth.train()
    with caplog.at_level(logging.INFO, "gestfsm"):
        mouth.train().save(tmp_path / "resumed")
    model.save(tmp_path / "whole")
    assert "resuming" in caplog.text
    assert (
        len({(tmp_path / name / "params.npz").read_bytes() for name in ("whole", "resumed")}) == 1
    )


def test_the_shipped_weights_align_real_speech(shared):
    item = gestfsm.read_corpus(shared / "speech/fsdd/all.tsv")[0]
    model = gestfsm.compile("english/hamm", words=["zero", "six", "nine"])
    assert model.recognize(item)[0].text == item.text == "zero"
    velum = {word: model.explain(word, item).tiers["velum"] for word in ("zero", "nine")}
    assert [any(label == "open" for *_, label in tier) for tier in velum.values()] == [False, True]


def test_a_cost_for_lingering_leaves_more_frames_to_the_targets(model, mouth):
    def share(trained):
        kind = trained._kind
        at_target = np.isin(kind.class_states, kind.space.target_states)
        return np.exp(kind.gmm.log_priors)[at_target].sum()

    assert share(mouth.train(diphones_lingering=20)) > share(model) + 0.03


def test_each_diphone_pays_its_cost_once(model, mouth, tmp_path):
    item, _ = mouth.say(tmp_path / "new.npy", "bad", 99)
    dearer = gestfsm.compile(model, settings={"diphones.cost": 0.25})
    # The path leads from a pause through three phones to a pause, and into the first pause.
    assert dearer.explain("bad", item).cost == pytest.approx(model.explain("bad", item).cost + 1.25)
