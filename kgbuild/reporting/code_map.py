"""A two-dimensional map of the embeddings."""

import numpy as np
import pandas as pd
from sklearn.manifold import TSNE

# Beyond this, t-SNE takes many minutes and the browser draws the points slowly.
MOST_POINTS = 10_000
_FEWEST_POINTS = 5
# Groups that never meet have one direction each. Rank 1 has at most two.
_FEWEST_DIRECTIONS = 3
_PERPLEXITY = 30


def map_positions(nodes: pd.DataFrame, seed: int) -> list[list[float] | None]:
    """Each node's t-SNE position by cosine distance, or None if it has no embedding or is too rare to be drawn."""
    embeddings = np.stack(nodes["embedding"].tolist())
    lengths = np.linalg.norm(embeddings, axis=1)
    commonest = np.argsort(-nodes["events"].to_numpy(), kind="stable")
    drawn = commonest[lengths[commonest] > 0][:MOST_POINTS]
    directions = embeddings[drawn] / lengths[drawn, None]
    positions = {}
    if len(drawn) >= _FEWEST_POINTS and len(np.unique(directions.round(6), axis=0)) >= _FEWEST_DIRECTIONS:
        tsne = TSNE(perplexity=min(_PERPLEXITY, (len(drawn) - 1) / 3), max_iter=500, random_state=seed)
        positions = dict(zip(drawn, tsne.fit_transform(directions).astype(float).round(3).tolist(), strict=True))
    return [positions.get(place) for place in range(len(nodes))]
