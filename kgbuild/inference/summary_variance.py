"""The paper's variance without patient-level data, in closed form."""

from collections.abc import Callable

import numpy as np

from kgbuild.linalg.blocks import Block, in_block_precision, products
from kgbuild.support.arrays import Floats


def summary_variance(vectors: Floats, margins: Floats) -> Callable[[slice], Block]:
    """Blocks of the variance of the low-rank PMI, were all events independent.

    With p the codes' shares of the N counted pairs, P = U U' the projection on the eigenvectors, s = P 1 and
    Q = P diag(1/p) P, the paper's covariances collapse to

        N Var(i, j) = A(i, j) + A(j, i) + 4 s_i s_j - 2 s_i t_j - 2 t_i s_j + 2 t_i t_j - 2 Q_ij
        A(i, j) = (s_i^2 (2 p_j - 1) - 2 s_i P_ij + Q_ii (1 - p_j) + P_ij^2 / p_j) / p_j,    t_i = P_ii / p_i
    """
    pairs = float(margins.sum())
    p = margins / pairs
    s = vectors @ vectors.sum(axis=0)
    t = np.einsum("ik,ik->i", vectors, vectors) / p
    weighted = vectors @ (vectors.T @ (vectors / p[:, None]))
    q = np.einsum("ik,ik->i", weighted, vectors)
    # Every term that is free of P_ij is a product of something of i and something of j: one matrix product.
    left = np.column_stack([s**2, 2 - 1 / p, q, 1 / p - 1, 4 * s - 2 * t, 2 * (t - s), -2 * weighted])
    right = np.column_stack([2 - 1 / p, s**2, 1 / p - 1, q, s, t, vectors])
    left, right, vectors, twice_s, over_p = map(in_block_precision, (left / pairs, right, vectors, 2 * s, 1 / p))

    def block(rows: slice) -> Block:
        columns = slice(rows.start, None)
        projection = products(vectors, rows)
        over_row, over_column = projection * over_p[rows, None], projection * over_p[columns]
        variance = over_column * (over_column - twice_s[rows, None]) + over_row * (over_row - twice_s[columns])
        return variance / pairs + products(left, rows, right)

    return block
