"""Finding an encoder in a folder or on Hugging Face.

A stored model names its encoder, and may come from a stranger. So two files are read, both as
data: three values from ``config.json``, and the arrays of ``model.safetensors``.
"""

import json
import logging
import os
import re
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gestfsm.audio import mfcc
from gestfsm.audio.encoder.settings import EncoderSettings
from gestfsm.formats.text import read_text
from gestfsm.runtime.errors import Error
from gestfsm.runtime.parallel import shows_progress

if TYPE_CHECKING:
    from gestfsm.audio.encoder.whisper import Whisper

log = logging.getLogger(__name__)

CONFIG, WEIGHTS = "config.json", "model.safetensors"
_PACKAGES = ("torch", "safetensors", "huggingface_hub")
_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*", re.ASCII)
_MOST_CONFIG_BYTES, _MOST_WEIGHT_BYTES = 2**20, 8 * 2**30
_FOLDER = f"compile with --set encoder.name=FOLDER, a folder with its {CONFIG} and {WEIGHTS}"


class Loaded(NamedTuple):
    network: "Whisper"
    revision: str  # the commit; empty for a folder
    width: int  # of all the chosen layers together


@lru_cache(maxsize=2)
def load(settings: EncoderSettings) -> Loaded:
    """Downloads the encoder if need be, and checks that it runs."""
    name = settings.name
    if not all(map(find_spec, _PACKAGES)):
        cause = f"this model listens through the pretrained encoder {name}"
        raise Error(
            f"{cause}; install what runs it: pip install 'gestfsm[encoder]'", settings.where
        )
    from safetensors import SafetensorError

    from gestfsm.audio.encoder.whisper import Whisper

    local = os.path.isdir(name)
    config = Path(name, CONFIG) if local else _downloaded(settings, CONFIG, settings.revision)
    heads = attention_heads(config, max(settings.layers))
    revision = "" if local else config.parent.name
    weights = Path(name, WEIGHTS) if local else _downloaded(settings, WEIGHTS, revision)
    _check_file(weights, _MOST_WEIGHT_BYTES)
    try:
        network = Whisper(weights, heads, max(settings.layers))
        trial = network.outputs(np.zeros(mfcc.RATE // 10, np.float32), settings.layers)
        if not np.isfinite(trial).all():
            raise ValueError("it gives NaN")
    except (SafetensorError, OSError, LookupError, RuntimeError, ValueError) as error:
        cause = f"damaged, or not the weights of Whisper ({str(error)[:200]})"
        raise Error(f"{cause}; download it again", weights) from None
    return Loaded(network, revision, trial.shape[1])


def _check_file(path: Path, limit: int) -> None:
    if not os.path.isfile(path):
        raise Error(f"missing; an encoder's folder holds {CONFIG} and {WEIGHTS}", path)
    if path.stat().st_size > limit:
        raise Error(f"larger than {limit // 2**20:,} MB, the limit", path)


def attention_heads(path: Path, depth: int) -> int:
    _check_file(path, _MOST_CONFIG_BYTES)
    try:
        config = json.loads(read_text(path))
        if config["model_type"] != "whisper":
            raise ValueError
        heads, layers = int(config["encoder_attention_heads"]), int(config["encoder_layers"])
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        cause = "does not describe a Whisper model; name one, such as openai/whisper-base"
        raise Error(cause, path) from None
    if depth > layers:
        raise Error(f"this encoder has {layers} layers; choose encoder.layers among them", path)
    return heads


def _downloaded(settings: EncoderSettings, file: str, revision: str) -> Path:
    """Returns a file in Hugging Face's cache. One that is there already needs no network."""
    import huggingface_hub as hub

    name = settings.name
    if not _HUB_NAME.fullmatch(name):
        raise Error(f"the encoder's folder {name} is missing; {_FOLDER}", settings.where)
    try:
        if isinstance(
            found := hub.try_to_load_from_cache(name, file, revision=revision or None), str
        ):
            return Path(found)
        if file == WEIGHTS:
            log.info(f"downloading {name} from Hugging Face, once")
        quiet = not shows_progress() and not hub.utils.are_progress_bars_disabled()
        if quiet:
            hub.utils.disable_progress_bars()
        try:
            return Path(hub.hf_hub_download(name, file, revision=revision or None))
        finally:
            if quiet:
                hub.utils.enable_progress_bars()
    # Its errors have no common class, and those of its HTTP client change between releases.
    except Exception as error:
        cause = f"could not get {file} of the encoder {name} from Hugging Face"
        advice = f"check the name and the network, or {_FOLDER}"
        raise Error(f"{cause} ({type(error).__name__}); {advice}", settings.where) from None
