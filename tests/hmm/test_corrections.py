"""Training on an aligned folder, after the user has corrected a TextGrid in it."""

import numpy as np
from praatio import textgrid

import gestfsm
from gestfsm.hmm.training import Trainer


def test_a_corrected_phone_and_boundary_outlast_realignment(tones, model, tmp_path):
    items = [tones.say(tmp_path / f"{name}.wav", "cab", 5)[0] for name in ("edited", "kept")]
    path = str(model.align(items, tmp_path / "out").textgrids["edited"])
    grid = textgrid.openTextgrid(path, includeEmptyIntervals=False)
    c, a, b = grid.getTier("phones").entries
    moved = round(c.end + 0.05, 2)
    entries = [c._replace(end=moved), a._replace(start=moved, label="d"), b]
    grid.replaceTier("phones", grid.getTier("phones").new(entries=entries))
    grid.save(path, "long_textgrid", includeBlankSpaces=True)

    kind = model._kind
    trainer = Trainer(kind, model._language, gestfsm.read_corpus(tmp_path / "out"), 1)
    trainer._align(trainer.everything)
    edited, kept = (
        np.array([kind.state_name(state).split(".")[0] for state in states])
        for states in trainer.states
    )
    assert "d" in edited and "a" not in edited
    assert np.argmax(edited == "d") == round(100 * moved)
    assert np.argmax(kept == "a") == round(100 * c.end)
