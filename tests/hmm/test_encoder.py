"""The pretrained encoder. Tests that run one use whisper-tiny, and skip if it is out of reach."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import gestfsm
from gestfsm.audio.augment import Augmentation
from gestfsm.audio.encoder import examples, loading, windows
from gestfsm.audio.encoder.projection import STEP, Encoder
from gestfsm.audio.encoder.settings import EncoderSettings
from gestfsm.audio.speech import extract_features

TINY = "openai/whisper-tiny"
SMALL = {"encoder_layers": [1], "encoder_dimensions": 8, "observation_model": "mlp"}
SETTINGS = EncoderSettings(TINY, layers=(1,), dimensions=8)


@pytest.fixture(scope="module")
def tiny():
    try:
        return loading.load(SETTINGS)
    except gestfsm.Error as error:
        if "pip install" not in error.cause and "could not get" not in error.cause:
            raise
        pytest.skip(error.cause)


@pytest.fixture(scope="module")
def trained(tiny, tones, model):
    return tones.train(model, tones.items[:12], encoder_name=TINY, **SMALL)


@pytest.fixture
def folder(tiny, tmp_path):
    import huggingface_hub

    (folder := tmp_path / "whisper").mkdir()
    config, weights = (
        huggingface_hub.hf_hub_download(TINY, name, revision=tiny.revision)
        for name in (loading.CONFIG, loading.WEIGHTS)
    )
    shutil.copy(config, folder)
    (folder / loading.WEIGHTS).symlink_to(weights)
    return folder


@pytest.fixture
def clip(tones, tmp_path):
    return tones.say(tmp_path / "new.wav", "bad cab dc", 99)[0]


def words(model, item):
    return " ".join(model.recognize(item)[0].words)


@pytest.mark.parametrize(("dtype", "tolerance"), [("float32", 0.011), ("bfloat16", 0.06)])
def test_the_outputs_are_those_of_the_transformers_library(tiny, dtype, tolerance, monkeypatch):
    """The numbers are from its WhisperModel 5.27: hidden states 2 and 3, standardised."""
    t = np.arange(16_000) / 16_000
    chirp = 0.3 * np.sin(2 * np.pi * (100 + 3000 * t) * t) * np.sin(9 * t) + 0.01 * np.sin(900 * t)
    network = loading.load(replace(SETTINGS, layers=(2, 3))).network
    monkeypatch.setattr(network, "matrix_type", getattr(pytest.importorskip("torch"), dtype))
    expected = [
        [-0.46, 0.52, -0.30, 0.73, 0.72],
        [-0.60, -0.64, -0.79, 0.30, 0.63],
        [-0.88, 0.80, -0.77, -0.46, 0.11],
        [-0.67, -0.59, -0.87, -0.68, 0.54],
        [0.01, -0.26, -0.11, -0.37, 0.23],
    ]
    outputs = network.outputs(chirp, (2, 3))[::12, ::190]
    np.testing.assert_allclose(outputs, expected, atol=tolerance)


def test_the_projection_is_that_of_linear_discriminant_analysis(tiny):
    random = np.random.default_rng(0)
    labels = random.integers(3, size=4000)
    frames = random.normal(size=(4000, tiny.width)) + 0.2 * random.normal(size=(3, 384))[labels]
    frames[:, :50] *= 3
    parts = [(frames[:99], labels[:99]), (frames[99:], labels[99:]), (frames + 9, -1 - 0 * labels)]
    ours = frames @ Encoder.fit(SETTINGS, parts, 4).projection
    theirs = LinearDiscriminantAnalysis().fit_transform(frames, labels)
    assert min(abs(np.corrcoef(ours[:, k], theirs[:, k])[0, 1]) for k in range(2)) > 0.99


def test_a_trained_model_is_stored_with_its_revision_and_recognises(trained, tiny, clip, tmp_path):
    trained.save(tmp_path / "model")
    model = gestfsm.load(tmp_path / "model")
    assert len(tiny.revision) == 40
    assert (model.info()["encoder"], model.info()["encoder_revision"]) == (TINY, tiny.revision)
    assert words(model, clip) == clip.text


def test_the_encoders_frames_alone_tell_the_phones_at_the_right_times(trained, tones, tmp_path):
    items, spans = zip(*(tones.say(tmp_path / f"{k}.wav", "bad cab dc", k) for k in (50, 51)))  # noqa: B905
    frames = [each.frames[:, 39:].astype(float) for each in trained._kind.observe(items)]
    labels = [np.full(len(each), "-") for each in frames]
    for own, timed in zip(labels, spans, strict=True):
        for start, end, phone in timed:
            own[round(100 * start) : round(100 * end)] = phone
    classifier = LinearDiscriminantAnalysis().fit(frames[0], labels[0])
    scores = [classifier.score(frames[1], np.roll(labels[1], by)) for by in (-3, 0, 3)]
    assert scores[1] > 0.85 and scores[1] == max(scores)


def test_training_goes_on_from_such_a_model_and_keeps_its_projection(trained, tones, clip):
    again = tones.train(trained, tones.items[12:15], observation_epochs=1)
    assert np.array_equal(again._kind.encoder.projection, trained._kind.encoder.projection)
    assert words(again, clip) == clip.text


def test_a_grammar_trains_from_a_flat_start_with_an_encoder_in_a_folder(tones, folder, clip):
    model = tones.train(items=tones.items[:12], encoder_name=str(folder), **SMALL)
    assert words(model, clip) == clip.text
    assert model.info()["encoder_revision"] == ""


def test_a_folder_serves_only_if_it_holds_the_same_weights(trained, folder, clip):
    from safetensors.numpy import load_file, save_file

    moved = gestfsm.compile(trained, settings={"encoder.name": str(folder)})
    assert moved.recognize(clip) == trained.recognize(clip)
    tensors = load_file(folder / loading.WEIGHTS)
    tensors = {name: tensors[name] for name in tensors if name.startswith("model.encoder")}
    tensors["model.encoder.conv1.bias"] += 0.01
    (folder / loading.WEIGHTS).unlink()
    save_file(tensors, folder / loading.WEIGHTS)
    loading.load.cache_clear()
    with pytest.raises(gestfsm.Error, match="not the encoder that this model was trained with"):
        moved.recognize(clip)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        (loading.WEIGHTS, None, "model.safetensors: missing"),
        (loading.WEIGHTS, b"\x80\x04not safetensors", "damaged, or not the weights"),
        (loading.CONFIG, b"[]", "does not describe a Whisper model"),
        (loading.CONFIG, b'{"model_type": "wav2vec2"}', "does not describe a Whisper model"),
        (loading.CONFIG, b" " * (2**20 + 1), "larger than 1 MB"),
    ],
    ids=["no weights", "a pickle", "a list", "another model", "too large"],
)
def test_a_faulty_folder_is_refused(folder, name, content, cause):
    (folder / name).unlink()
    if content:
        (folder / name).write_bytes(content)
    with pytest.raises(gestfsm.Error, match=cause):
        loading.load(replace(SETTINGS, name=str(folder)))


def test_code_that_a_configuration_names_is_not_run(folder, tiny):
    config = json.loads((folder / loading.CONFIG).read_text())
    config["auto_map"] = {"AutoConfig": "own.Config", "AutoModel": "own.Model"}
    (folder / loading.CONFIG).write_text(json.dumps(config))
    (folder / "own.py").write_text("raise SystemExit")
    loaded = loading.load(replace(SETTINGS, name=str(folder)))
    assert loaded.network.checksum == tiny.network.checksum


def test_without_the_network_the_error_says_what_to_do(monkeypatch):
    hub = pytest.importorskip("huggingface_hub")

    def refuse(*_, **__):
        raise ConnectionError

    monkeypatch.setattr(hub, "hf_hub_download", refuse)
    with pytest.raises(gestfsm.Error, match=r"the network, or compile with --set encoder\.name="):
        loading._downloaded(SETTINGS, loading.CONFIG, "0" * 40)


def test_only_listening_needs_the_extra(run, clip, monkeypatch, tmp_path):
    monkeypatch.setattr(loading, "find_spec", lambda _: None)
    loading.load.cache_clear()
    (tmp_path / "words").write_text("bad\ncab\n")
    run("compile", "english/phones-large", "--words", "words", "-o", "model")
    run("validate", "model", "english/phones-large")
    assert "openai/whisper-base" in run("info", "model").stdout
    assert "pip install 'gestfsm[encoder]'" in run("recognize", "model", clip.path, status=1).stderr


def test_settings_that_the_weights_do_not_fit_are_refused(model, clip):
    settings = {"encoder.name": TINY, "observation.model": "mlp"}
    with pytest.raises(gestfsm.Error, match="trained without an encoder"):
        gestfsm.compile(model, settings=settings).recognize(clip)
    with pytest.raises(gestfsm.Error, match=r"needs observation\.model"):
        gestfsm.compile(model, settings={"encoder.name": TINY})
    for changed in {"encoder.layers": [2]}, {"encoder.name": ""}:
        with pytest.raises(gestfsm.Error, match="keep these settings"):
            gestfsm.compile("english/phones-large", words=["a"], settings=changed)


class Clock:
    """Stands for an encoder: in a recording whose samples are the time, it gives each frame's time,
    and the start and the end of what it heard."""

    settings = replace(SETTINGS, dimensions=3)

    def __init__(self):
        self.calls = 0

    def load(self):
        pass

    def frames(self, samples, cached):
        self.calls += 1
        times = 50 * samples[:: round(STEP * 16_000)]
        return np.stack([times, times * 0 + times[0], times * 0 + times[-1]], axis=1)


def test_segments_are_heard_in_the_overlapping_windows_of_their_recording(tmp_path):
    path = tmp_path / "long.wav"
    soundfile.write(path, np.arange(41 * 16_000) / 16_000 / 50, 16_000, "FLOAT")
    spans = [(0.2, 0.7), (3, 3.5), (50, 51), (13.5, 14.5), (40.5, 41), (None, None)]
    items = [gestfsm.Item(f"{a}", f"row {a}", path=path, start_s=a, end_s=b) for a, b in spans]
    clock = Clock()
    results = list(windows.with_encoder(clock, items, extract_features(items), 1))
    assert isinstance(results.pop(2), gestfsm.Error)
    del items[2]
    whole = results[-1].frames[:, 39:]
    times, starts, ends = whole.T.astype(float)
    np.testing.assert_allclose(times, 0.005 + 0.01 * np.arange(4100), atol=0.03)
    assert len(set(starts)) == 3 and (ends - starts).max() <= windows.LONGEST
    assert min((times - starts)[100:].min(), (ends - times)[:-100].min()) > 0.9
    for item, speech in zip(items, results, strict=True):
        first = round(100 * (item.start_s or 0))
        np.testing.assert_allclose(speech.frames[:, 39:], whole[first:][: len(speech.frames)])
    clock = Clock()
    assert len(list(windows.with_encoder(clock, items[:2], extract_features(items[:2]), 1))) == 2
    assert clock.calls == 1


def test_the_telephone_band_removes_the_high_frequencies():
    random = np.random.default_rng(0)
    changed = examples.distorted(random.normal(size=16_000), Augmentation(telephone=1), random)
    power = np.abs(np.fft.rfft(changed)) ** 2
    assert power[4100:].mean() < 1e-3 * power[500:3000].mean()


@pytest.mark.parametrize("tempo", [0.55, 0.9])
def test_slowing_keeps_the_pitch_and_scales_the_times(tempo):
    t = np.arange(16_000) / 16_000
    slowed = examples._at_tempo(np.sin(2 * np.pi * 200 * t) * (abs(t - 0.6) < 0.1), tempo)
    assert len(slowed) == round(16_000 / tempo)
    assert np.abs(np.fft.rfft(slowed, 32_000)).argmax() / 2 == pytest.approx(200, abs=3)
    middle = np.average(np.arange(len(slowed)), weights=slowed**2)
    assert middle * tempo / 16_000 == pytest.approx(0.6, abs=0.01)
