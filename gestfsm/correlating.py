"""The public `correlate`."""

from gestfsm import arguments
from gestfsm.inputs import Corpus
from gestfsm.language.language import File
from gestfsm.model import Model, open_model
from gestfsm.models.hamm import correlation


def correlate(
    model: Model | File, corpus: Corpus, *, jobs: int = 1
) -> dict[str, correlation.Correlations]:
    """Compares the articulator tracks that a HAMM estimates with measured ones.

    Args:
        model: a `Model` of the kind hamm, or its folder.
        corpus: recordings with their texts, and with MOCHA files beside them.
        jobs: how many processes to work in.

    Returns:
        The correlations by speaker, as the coils sit differently on each.

    Raises:
        Error: the model has no tracks, or no item can be compared.
    """
    return correlation.correlate(
        open_model(model, "model"), corpus, jobs=arguments.whole(jobs, "jobs")
    )
