"""The encoder of Whisper (Radford et al. 2023), run on as many frames as there are.

Whisper's own code pads every input to 30 s. Importing this module needs the extra ``encoder``.
"""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import safetensors
import torch
from torch.nn import functional

from gestfsm.audio import mfcc

_WINDOW, _HOP = 400, 160  # samples
# PyTorch keeps a megabyte or so for each shape of a convolution or of a bfloat16 product. So
# convolutions are done as products, and products are padded to a multiple of so many rows.
_ROWS = 16


class Whisper:
    """The first `depth` layers of the encoder in a safetensors file.

    Attributes:
        checksum: of the weights that are used.
        matrix_type: in which matrices are multiplied. It is bfloat16 where the processor has
            instructions for that, as it is then three times as fast.
    """

    def __init__(self, weights: Path, heads: int, depth: int) -> None:
        self._heads, self._tensors = heads, {}
        digest = hashlib.sha256()
        with safetensors.safe_open(weights, "pt") as file:
            for key in sorted(file.keys()):
                name = key.removeprefix("model.").removeprefix("encoder.")
                part, _, rest = name.partition(".")
                if part in ("conv1", "conv2", "embed_positions") or (
                    part == "layers" and int(rest.partition(".")[0]) < depth
                ):
                    self._tensors[name] = file.get_tensor(key).float()
                    digest.update(self._tensors[name].numpy().data)
        self.checksum = digest.hexdigest()
        self.matrix_type = torch.bfloat16 if _has_bfloat16() else torch.float32
        self._converted: dict[tuple[str, torch.dtype], tuple[torch.Tensor | None, ...]] = {}
        self._filters = torch.from_numpy(_mel_filters(self._tensors["conv1.weight"].shape[1]))

    def outputs(self, samples: np.ndarray, layers: Sequence[int]) -> np.ndarray:
        """Returns (frames, len(layers) * width): the layers' outputs, each frame standardised.

        Frame k is centred on sample 320 k. There may be up to 30 s of samples.
        """
        threads = torch.get_num_threads()
        torch.set_num_threads(1)  # `jobs` says how many cores to use
        try:
            with torch.inference_mode():
                values, kept = self._embedded(samples), []
                for layer in range(max(layers)):
                    values = self._block(values, f"layers.{layer}")
                    if layer + 1 in layers:
                        kept.append(functional.layer_norm(values, values.shape[1:]))
                return torch.cat(kept, dim=1).half().numpy()
        finally:
            torch.set_num_threads(threads)

    def _embedded(self, samples: np.ndarray) -> torch.Tensor:
        wave = torch.from_numpy(np.pad(samples, (0, max(0, _WINDOW - len(samples))))).float()
        window = torch.hann_window(_WINDOW)
        bins = torch.stft(wave, _WINDOW, _HOP, window=window, return_complex=True)[:, :-1]
        spectrum = (self._filters @ (bins.real**2 + bins.imag**2)).clamp(min=1e-10).log10()
        values = (torch.maximum(spectrum, spectrum.max() - 8).T + 4) / 4
        for name, stride in (("conv1", 1), ("conv2", 2)):
            weight, bias = self._pair(name)
            windows = functional.pad(values, (0, 0, 1, 1)).unfold(0, 3, stride).flatten(1)
            values = functional.gelu(functional.linear(windows, weight.flatten(1), bias))
        return values + self._tensors["embed_positions.weight"][: len(values)]

    def _block(self, values: torch.Tensor, name: str) -> torch.Tensor:
        normal = self._normalised(values, f"{name}.self_attn_layer_norm")
        query, key, value = (
            self._linear(normal, f"{name}.self_attn.{part}_proj")
            .view(1, len(values), self._heads, -1)
            .transpose(1, 2)
            for part in "qkv"
        )
        attended = functional.scaled_dot_product_attention(query, key, value)
        attended = attended.transpose(1, 2).reshape(values.shape)
        values = values + self._linear(attended, f"{name}.self_attn.out_proj")
        hidden = self._linear(self._normalised(values, f"{name}.final_layer_norm"), f"{name}.fc1")
        return values + self._linear(functional.gelu(hidden), f"{name}.fc2")

    def _linear(self, values: torch.Tensor, name: str) -> torch.Tensor:
        dtype = self.matrix_type
        if (name, dtype) not in self._converted:
            pair = self._pair(name)
            self._converted[name, dtype] = tuple(t if t is None else t.to(dtype) for t in pair)
        padded = values.new_zeros(
            (len(values) + -len(values) % _ROWS, values.shape[1]), dtype=dtype
        )
        padded[: len(values)] = values
        return functional.linear(padded, *self._converted[name, dtype])[: len(values)]

    def _normalised(self, values: torch.Tensor, name: str) -> torch.Tensor:
        return functional.layer_norm(values, values.shape[1:], *self._pair(name))

    def _pair(self, name: str) -> tuple[torch.Tensor, torch.Tensor | None]:
        return self._tensors[f"{name}.weight"], self._tensors.get(f"{name}.bias")


def _has_bfloat16() -> bool:
    # PyTorch has named this test in two ways.
    if capabilities := getattr(torch.cpu, "get_capabilities", None):
        return bool(capabilities().get("avx512_bf16"))
    return bool(getattr(torch.cpu, "_is_avx512_bf16_supported", bool)())


def _mel_filters(bands: int) -> np.ndarray:
    """Slaney's filters, (bands, Fourier bins)."""
    import kaldi_native_fbank

    frames, mel = kaldi_native_fbank.FrameExtractionOptions(), kaldi_native_fbank.MelBanksOptions()
    frames.samp_freq, frames.round_to_power_of_two = mfcc.RATE, False
    mel.num_bins, mel.low_freq, mel.is_librosa = bands, 0, True
    return np.array(kaldi_native_fbank.MelBanks(mel, frames).get_matrix(), np.float32)
