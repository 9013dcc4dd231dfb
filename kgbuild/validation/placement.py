"""How likely each class is to be a code's parent, from the embeddings and from where the other codes are listed.

A mean cosine misleads, because some classes are tight and others are leftovers whose members were never alike. So a
conditional logit is fitted to the hierarchy itself, which is taken to be mostly right. It learns what a true parent
looks like in this graph. Codes and names play no part.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special
from scipy.sparse import csr_array

from kgbuild.linalg.cosine import unit_rows
from kgbuild.support.arrays import Floats
from kgbuild.validation.scorers import Places

# Likeness is in standard deviations of a code's cosines with all others.
_SHARPNESS, _MOST_LIKENESS = 1.5, 6.0
# A class with few pairs is taken to be about this tight.
_USUAL_TIGHTNESS, _WEIGHT_IN_PAIRS = 1.5, 2.0
_RIDGE = 1.0
_TINY = 1e-3


def evened(embeddings: Floats) -> Floats:
    """Unit vectors in which the strongest patterns, such as being very ill, no longer drown the finer ones."""
    directions = unit_rows(embeddings)
    centred = directions - directions.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred / len(centred))
    return unit_rows(centred @ axes / (variances + _TINY * variances.mean() + 1e-12) ** 0.25)


class Placement:
    """The evidence for putting codes in classes. A code's descendants move with it, so they are no evidence.

    Args:
        vectors: A unit vector for each code.
        members: Codes by classes.
        subtrees: Codes by codes: each with itself and its descendants.
        tops: Codes by classes: the members of each class's broadest ancestors.
    """

    def __init__(self, vectors: Floats, members: csr_array, subtrees: csr_array, tops: csr_array) -> None:
        self._vectors, self._members, self._subtrees, self._tops = vectors, members, subtrees, tops
        self._sums = members.T @ vectors
        self._spread = max(float(np.linalg.norm(vectors.T @ vectors)) / len(vectors), _TINY)

    def features(self, codes: Places) -> tuple[Floats, Floats]:
        """Codes by classes by features, and each class's number of other members."""
        others = 1 - self._subtrees[codes].toarray()
        cosines = self._vectors[codes] @ self._vectors.T
        centred = (cosines - _row_means(cosines, others)) * others
        likeness = centred / np.maximum(np.sqrt(_row_means(centred**2, others)), _TINY)
        closeness = np.exp(_SHARPNESS * np.minimum(likeness, _MOST_LIKENESS)) * others
        closeness /= np.maximum(_row_means(closeness, others), _TINY)

        sizes = others @ self._members
        mean, tightness = likeness @ self._members / (sizes + 0.5), self._tightness(codes, sizes)
        features = [
            mean,
            np.maximum(mean, 0) ** 2,
            # One close member is enough for this one.
            np.log((closeness @ self._members + _TINY) / (sizes + _TINY)),
            likeness @ self._tops / (others @ self._tops + 0.5),
            tightness,
            tightness**2,
            tightness * mean,
            np.log(sizes + 0.5),
        ]
        return np.stack(features, axis=-1), sizes

    def _tightness(self, codes: Places, sizes: Floats) -> Floats:
        """The mean likeness of a class's other members to each other."""
        squares = np.tile((self._sums**2).sum(axis=1), (len(codes), 1))
        subtrees = self._subtrees[codes]
        for row, subtree in enumerate(np.split(subtrees.indices, subtrees.indptr[1:-1])):
            inside = self._members[subtree].toarray()
            classes = np.flatnonzero(inside.any(axis=0))
            rest = self._sums[classes] - inside[:, classes].T @ self._vectors[subtree]
            squares[row, classes] = (rest**2).sum(axis=1)
        total = (squares - sizes) / self._spread + _USUAL_TIGHTNESS * _WEIGHT_IN_PAIRS
        return total / (sizes * (sizes - 1) + _WEIGHT_IN_PAIRS)


def fit_weights(features: Floats, possible: NDArray[np.bool_], listed: NDArray[np.bool_]) -> Floats:
    """Those that make each code's listed parents likeliest. Any one of several parents will do."""
    flat = features.reshape(-1, features.shape[2])

    def loss(weights: Floats) -> tuple[float, Floats]:
        chances = np.exp(log_chances(features, possible, weights)) + 1e-300
        of_listed = (chances * listed).sum(axis=1, keepdims=True)
        gradient = (chances - chances * listed / of_listed).ravel() @ flat
        return float(_RIDGE * weights @ weights - np.log(of_listed).sum()), gradient + 2 * _RIDGE * weights

    return optimize.minimize(loss, np.zeros(flat.shape[1]), jac=True, method="BFGS", options={"gtol": 0.05}).x


def log_chances(features: Floats, possible: NDArray[np.bool_], weights: Floats) -> Floats:
    return special.log_softmax(np.where(possible, features @ weights, -np.inf), axis=1)


def _row_means(values: Floats, kept: Floats) -> Floats:
    return (values * kept).sum(axis=1, keepdims=True) / np.maximum(kept.sum(axis=1, keepdims=True), 1)
