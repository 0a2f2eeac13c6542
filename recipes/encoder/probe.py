"""probe.py TRAIN TEST: how well a linear classifier reads phones from each encoder's layers.

Both corpora have timed phones. Every second utterance goes through a telephone band.
"""

import sys
import time

import numpy as np
import soxr
import torch
import transformers
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import gestfsm
from gestfsm.formats.audio import read_audio

SECONDS = 7  # of each utterance


def whisper(name):
    encoder = transformers.WhisperModel.from_pretrained(
        name, use_safetensors=True, use_kernels=False
    ).encoder
    mel, positions = transformers.WhisperFeatureExtractor(), encoder.embed_positions.weight

    def layers(samples):
        spectrum = mel(samples, sampling_rate=16000, padding=False, return_tensors="pt")
        length = encoder.config.max_source_positions = len(samples) // 320
        encoder.embed_positions = torch.nn.Embedding.from_pretrained(positions[:length])
        return encoder(spectrum.input_features, output_hidden_states=True).hidden_states

    return layers


def wav2vec2(name):
    model = transformers.Wav2Vec2Model.from_pretrained(
        name, use_safetensors=True, use_kernels=False
    )

    def layers(samples):
        samples = np.pad((samples - samples.mean()) / samples.std(), 40)
        return model(torch.from_numpy(samples)[None], output_hidden_states=True).hidden_states

    return layers


def examples(corpus, count):
    """Yields samples, and the phone in each 20 ms."""
    items = gestfsm.read_corpus(corpus)
    items = [item for item in items if sum(item.durations_ms or ()) > 1000 * SECONDS]
    for number, index in enumerate(np.linspace(0, len(items) - 1, count).astype(int)):
        item = items[index]
        samples = read_audio(item.path, 16000)[: SECONDS * 16000]
        if number % 2:
            samples = soxr.resample(soxr.resample(samples, 16000, 8000), 8000, 16000)
        middles = np.arange(SECONDS * 50) * 20 + 5
        yield samples, np.array(item.phones)[np.searchsorted(np.cumsum(item.durations_ms), middles)]


def main(train, test):
    torch.set_num_threads(1)
    torch.set_grad_enabled(False)
    training = list(examples(train, 20))
    both = training + list(examples(test, 8))
    phones, split = np.concatenate([each for _, each in both]), len(training) * SECONDS * 50
    print("encoder\ttimes real time\tframes wrong (%), by layer from 1")
    for name, load in [
        ("openai/whisper-tiny", whisper),
        ("openai/whisper-base", whisper),
        ("facebook/wav2vec2-base-960h", wav2vec2),
    ]:
        layers, start = load(name), time.process_time()
        outputs = [layers(samples)[1:] for samples, _ in both]
        speed, errors = len(both) * SECONDS / (time.process_time() - start), []
        for layer in zip(*outputs, strict=True):
            frames = torch.cat(layer, 1)[0].numpy()
            probe = LinearDiscriminantAnalysis("lsqr", 0.01).fit(frames[:split], phones[:split])
            errors.append(f"{100 - 100 * probe.score(frames[split:], phones[split:]):.1f}")
        print(name, f"{speed:.0f}", " ".join(errors), sep="\t", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
