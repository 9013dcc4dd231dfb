"""The sizes that the experiments share. Run i always uses seed i, and the embeddings use seed 0."""

from kgbuild.simulation.embeddings import default_rank

CODES = 100
RANK = default_rank(CODES)
LOWER_RANK = 5
PATIENTS = 1_000
LENGTH = 1_000
LEVEL = 0.05

# The paper's scale d^-kappa, for kappa of 2, 1 and 0.
PAPER_SIGNALS = (CODES**-2, CODES**-1, 1.0)
# Not in the paper: a scale whose eigenvalues stand well above those of the noise.
CLEAR_SIGNAL = 6.0
