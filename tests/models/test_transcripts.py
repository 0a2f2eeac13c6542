"""Every kind that listens gives the same words tier, unknown words, fit and doubts."""

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import gestfsm
from gestfsm.hmm import frame_scores, recognizer
from gestfsm.kind.forced import align_items
from gestfsm.results.joining import labelled

SAID = "we looked away as soon as possible"
PHONES = "w iy l uh k t ah w ey ae z s uw n ae z p aa s ah b ah l"
UNSAID = "and then the speaker turned the page and read the footnote about the old mill"


@pytest.fixture(scope="module")
def item(tmp_path_factory):
    if not shutil.which("espeak-ng"):
        pytest.skip("needs espeak-ng")
    path = tmp_path_factory.mktemp("speech") / "a.wav"
    subprocess.run(["espeak-ng", "-v", "en-us", "-s", "150", "-w", path, SAID], check=True)
    return gestfsm.Item("a", "a", SAID, path=path)


def compiled(name):
    if name == "combination":
        return gestfsm.combine(gestfsm.compile("english/features"), compiled("phones"))
    settings = {"variant": name} if name == "async-frame" else {}
    return gestfsm.compile(
        f"english/{'streams' if settings else name}", words=["we"], settings=settings
    )


def descriptions(model, items):
    language = model._language.covering(item.text for item in items)
    return list(align_items(model._kind, language, items, lambda _, found: found, 1))


@pytest.fixture(scope="module")
def reference(item):
    return [word[:2] for word in labelled(descriptions(compiled("phones"), [item])[0], "words")]


@pytest.mark.parametrize("name", ["hamm", "streams", "async-frame", "gestural", "combination"])
def test_kinds_align_alike(name, item, reference):
    texts = [SAID, SAID.replace("soon", "zorble"), f"{SAID} {UNSAID}"]
    items = [replace(item, text=text) for text in texts]
    phones = tuple(PHONES.split())
    *found, timed = descriptions(compiled(name), [*items, replace(item, text="", phones=phones)])
    for text, description in zip(texts, found, strict=True):
        words = labelled(description, "words")
        assert [word.label for word in words] == text.split()
        np.testing.assert_allclose([word[:2] for word in words[:7]], reference, atol=0.2)
    right, unknown, unsaid = found
    assert right.fit > 0.6 > unsaid.fit
    assert not right.doubts
    assert [doubt.label[:22] for doubt in unsaid.doubts] == ["text that was not said"]
    tier = "phones" if "phones" in dict(unknown.tiers) else "heard"
    assert labelled(unknown, "words")[4]._replace(label="spn") in labelled(unknown, tier)
    assert tuple(phone.label for phone in labelled(timed, "phones")) == phones


def test_phones_recognised_in_blocks_are_those_of_the_whole(item, monkeypatch):
    listener = compiled("streams")._kind.front_end.recognizer("")
    [speech] = listener.kind.observe([item])
    speech = speech._replace(frames=np.tile(speech.frames, (6, 1)))
    whole = listener.recognize(speech, 2)
    monkeypatch.setattr(recognizer, "BLOCK", 600)
    monkeypatch.setattr(frame_scores, "_MOST_CELLS", 0)
    in_blocks = listener.recognize(speech, 2)
    assert in_blocks.phones == whole.phones
    np.testing.assert_allclose(in_blocks.evidence, whole.evidence, atol=1e-3)


@pytest.mark.parametrize("variant", ["context", "async-frame"])
def test_streams_time_each_word_of_a_transcription(variant):
    model = gestfsm.compile("english/streams", words=["see", "me"], settings={"variant": variant})
    heard = gestfsm.Item("a", "a", phones=("s", "iy", "m", "iy"), durations_ms=(100, 200, 50, 150))
    words = dict(model.explain("see me", heard).tiers)["words"]
    assert [word.label for word in words] == ["see", "me"]
    np.testing.assert_allclose([word[:2] for word in words], [(0, 0.3), (0.3, 0.5)], atol=0.02)
