"""The embeddings as word2vec text."""

import logging
import re
from pathlib import Path
from urllib.parse import quote

import numpy as np
from pyarrow import csv

from kgbuild.errors import InputError
from kgbuild.exporting.export_data import ExportData

log = logging.getLogger(__name__)

VECTORS = "embeddings.txt"
WORDS = "words.csv"


def write_word2vec(graph_data: ExportData, folder: Path) -> None:
    # Neither NaN nor zeros have a direction, so a reader's cosines with them would be undefined.
    vectors = [np.array(vector or [], float) for vector in graph_data.nodes["embedding"].to_pylist()]
    usable = [place for place, vector in enumerate(vectors) if vector.any() and np.isfinite(vector).all()]
    if not usable:
        raise InputError("The graph has no embeddings, as its rank is 0. Build it with --rank N, or on more records.")
    if len(usable) < len(vectors):
        log.warning(f"Left out {len(vectors) - len(usable):,} code(s) whose embedding is all zeros or not finite.")
    named = graph_data.nodes.select(["code", "domain", "name"]).take(usable)
    words = [_word(code) for code in named["code"].to_pylist()]
    csv.write_csv(graph_data.for_csv(named.add_column(0, "word", [words])), folder / WORDS)
    with (folder / VECTORS).open("w", encoding="utf-8", newline="\n") as file:
        file.write(f"{len(usable)} {len(vectors[usable[0]])}\n")
        for word, place in zip(words, usable, strict=True):
            file.write(f"{word} {' '.join(map(repr, vectors[place].tolist()))}\n")


def _word(code: str) -> str:
    """Readers split at white space. Unlike an underscore, percent-encoding cannot make two codes one word."""
    return re.sub(r"[\s%\x00-\x1f]", lambda found: quote(found[0]), code)
