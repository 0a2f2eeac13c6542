"""What a model has learned outlasts a change of its settings."""

from pathlib import Path

import pytest

import gestfsm

RELEASED = Path(__file__).parents[1] / "released" / "format-1"
QUICK = {"training.iterations": 1}


@pytest.mark.parametrize(
    ("name", "key", "own", "other"),
    [
        ("streams-context", "variant", "context", "sync-segment"),
        ("streams-published", "variant", "async-segment", "baseforms"),
        ("streams-published", "variant", "async-segment", "sync-segment"),
        ("combination", "members.streams.variant", "async-segment", "baseforms"),
    ],
)
def test_another_variant_and_back(tmp_path, caplog, name, key, own, other):
    gestfsm.compile(RELEASED / name).save(tmp_path / "same")
    assert "is kept" not in caplog.text
    gestfsm.compile(RELEASED / name, settings={key: other}).save(tmp_path / "model")
    assert "is kept" in caplog.text
    gestfsm.compile(tmp_path / "model", settings={key: own}).save(tmp_path / "model")
    same, back = ((tmp_path / each / "graph.fst").read_bytes() for each in ("same", "model"))
    assert back == same


def test_training_another_variant_keeps_the_first(caplog):
    model = gestfsm.load(RELEASED / "streams-context")
    item = gestfsm.Item("1", "", "see", phones="s iy")
    other = gestfsm.train(model, [item], settings={"variant": "sync-segment", **QUICK})
    back = gestfsm.compile(other, settings={"variant": "context"})
    assert back.recognize(item) == gestfsm.compile(model).recognize(item)
    gestfsm.combine(other, other)
    assert "is not in the combination" in caplog.text


def test_replacing_the_phone_model_is_not_silent(caplog):
    model = gestfsm.compile(
        RELEASED / "streams-context", settings={"phone_model": RELEASED / "phones"}
    )
    gestfsm.compile(model)
    assert "not kept" not in caplog.text
    gestfsm.compile(model, settings={"phone_model": ""})
    assert "phone_model are not kept" in caplog.text
