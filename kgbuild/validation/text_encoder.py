"""The text baselines: code names embedded by a Hugging Face encoder."""

import logging

import numpy as np
import pandas as pd

from kgbuild.errors import InputError
from kgbuild.support.arrays import Floats
from kgbuild.support.progress import Progress

log = logging.getLogger(__name__)

_NAMES_AT_ONCE = 64
_MOST_TOKENS = 64


def encode_names(model: str, nodes: pd.DataFrame, progress: Progress) -> Floats:
    """A row a code, all zeros for a code with no name: its digits would give the PheCode hierarchy away."""
    names = nodes["name"].tolist()
    # Names of like length go together, which saves padding.
    named = sorted(np.flatnonzero(nodes["name"] != nodes["code"]), key=lambda place: len(names[place]))
    if not named:
        raise InputError("--compare-model embeds the codes' names, and the graph has none. Build it with --dictionary.")
    try:
        import torch
        from transformers import AutoModel, AutoTokenizer
    except ImportError as error:
        raise InputError(
            f"--compare-model needs PyTorch and transformers ({error}). "
            "In kgbuild's source folder, run: pip install '.[text]'"
        ) from None
    try:
        tokenizer = AutoTokenizer.from_pretrained(model, trust_remote_code=False)
        encoder = AutoModel.from_pretrained(model, trust_remote_code=False).eval()
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot load the model {model!r}: {str(error).strip().splitlines()[0]} "
            "Give a name from Hugging Face or, on a machine that is offline, a folder that holds the model."
        ) from None
    if tokenizer.pad_token is None or encoder.config.is_encoder_decoder:
        raise InputError(f"{model!r} is not a text encoder. Give a model like BERT.")

    # SapBERT is trained to put a name's meaning in its first token, but for the variant that says otherwise.
    first_token = "sapbert" in model.casefold() and "mean-token" not in model.casefold()
    log.info(f"Embedding {len(named):,} names with {model}, by their {'first' if first_token else 'mean'} token.")
    vectors = np.zeros((len(names), encoder.config.hidden_size))
    starts = range(0, len(named), _NAMES_AT_ONCE)
    for start in progress(starts, "Embedding names", len(starts)):
        some = named[start : start + _NAMES_AT_ONCE]
        texts = [names[place] for place in some]
        tokens = tokenizer(texts, padding=True, truncation=True, max_length=_MOST_TOKENS, return_tensors="pt")
        with torch.inference_mode():
            states = encoder(**tokens).last_hidden_state.float().numpy()
        real = tokens["attention_mask"].numpy()[:, :, None]
        vectors[some] = states[:, 0] if first_token else (states * real).sum(axis=1) / real.sum(axis=1)
    return vectors
