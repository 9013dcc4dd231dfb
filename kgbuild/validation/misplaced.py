"""The hierarchy against the graph: codes that sit far from their siblings, and the parent that would fit better."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special
from scipy.sparse import csr_array

from kgbuild.linalg.cosine import unit_rows
from kgbuild.support.arrays import Floats
from kgbuild.validation.placement import Placement, evened, fit_weights, log_chances
from kgbuild.validation.tree import Tree, line_of

# A rarer code's embedding is too noisy to blame the hierarchy.
FEWEST_PATIENTS = 30
# A code is flagged if its parent is this many times less likely than a class taken at random.
_BELOW_RANDOM = 2.0
_LARGEST_EXPONENT = 700
_FEWEST_CODES = 10
_CELLS_AT_ONCE = 1 << 20
# What fitting the weights gains by chance, in all, and the least that a code must gain on average beyond that.
_WEIGHTS, _LEAST_SKILL = 8, 0.1


class _Fit(NamedTuple):
    """`gain` is the logarithm of how much likelier the listed parent is than a class taken at random.

    `skill` is the same against a class taken by its size, and NaN for a code that the fit must not learn from.
    """

    code: int
    gain: float
    skill: float
    misfit: float
    parent: str
    better: str


def misplaced_codes(
    tree: Tree, nodes: pd.DataFrame, names: Mapping[str, str], rng: np.random.Generator
) -> tuple[pd.DataFrame, int]:
    """The flagged codes, and how many were judged. `misfit` is the model's odds against the listed parent."""
    members = nodes.iloc[tree.places].reset_index(drop=True)
    embeddings = np.stack(members["embedding"].tolist())
    if embeddings.shape[1] < 2:
        return pd.DataFrame(), 0
    common = (members["patients"].fillna(FEWEST_PATIENTS) >= FEWEST_PATIENTS).to_numpy()
    parents = {code: each for code, each in enumerate(_parents_with_company(tree)) if embeddings[code].any()}
    directions, vectors, subtrees = unit_rows(embeddings), evened(embeddings), tree.membership(tree.labels).T.tocsr()

    def described(code: int, parent: str, keys: tuple[str, str, str]) -> dict[str, Any]:
        others = [each for each, line in enumerate(tree.lines) if parent in line and tree.labels[code] not in line]
        cosine = (directions[others] @ directions[code]).mean()
        return dict(zip(keys, (parent, names.get(parent, parent), cosine), strict=True))

    rows, judged = [], 0
    # A category is weighed against categories, and a disease against diseases.
    at_top = {code: each for code, each in parents.items() if each and each <= tree.top}
    below = {code: each - tree.top for code, each in parents.items() if each - tree.top}
    for listed in (at_top, below):
        classes = sorted(set().union(*listed.values()))
        if len(listed) < _FEWEST_CODES or len(classes) < 2:
            continue
        placement = Placement(vectors, tree.membership(classes), subtrees, _under_the_same_roots(tree, classes))
        fits = list(_fits(placement, listed, classes, len(members), rng))
        if not _is_informative(np.array([fit.skill for fit in fits if not np.isnan(fit.skill)])):
            continue
        judged += int(common[list(listed)].sum())
        for code, gain, _, misfit, parent, better in fits:
            if common[code] and gain <= -np.log(_BELOW_RANDOM):
                rows.append(
                    {**members.iloc[code][["code", "name", "patients"]].to_dict(), "misfit": misfit}
                    | described(code, parent, ("parent", "parent_name", "cosine"))
                    | described(code, better, ("better_parent", "better_name", "better_cosine"))
                )
    return pd.DataFrame(rows), judged


def _is_informative(skills: Floats) -> bool:
    """Where the records say little of the classes, as in a small cohort, the worst fits are only noise."""
    if (size := len(skills)) < _FEWEST_CODES:
        return False
    return bool(skills.mean() - 2 * skills.std() / np.sqrt(size) - _WEIGHTS / size >= _LEAST_SKILL)


def _fits(
    placement: Placement, parents: Mapping[int, set[str]], classes: list[str], size: int, rng: np.random.Generator
) -> Iterator[_Fit]:
    codes, column = np.array(list(parents)), pd.Index(classes)
    listed = np.zeros((len(codes), len(classes)), bool)
    for row, each in enumerate(parents.values()):
        listed[row, column.get_indexer(pd.Index(list(each)))] = True
    step = max(_FEWEST_CODES, _CELLS_AT_ONCE // max(len(classes), size // 4))
    order, weights = rng.permutation(len(codes)), None
    for some in (order[start : start + step] for start in range(0, len(codes), step)):
        features, sizes = placement.features(codes[some])
        possible, company = sizes > 0, (sizes * listed[some]).sum(axis=1)
        # A class has two members or more, so one with a single other member gives itself away as the code's own.
        teaches = ~(listed[some] & (sizes == 1)).any(axis=1)
        if weights is None:
            weights = fit_weights(features[teaches], possible[teaches], listed[some][teaches])
        chances = log_chances(features, possible, weights)
        of_listed = np.where(listed[some], chances, -np.inf)
        log_listed = special.logsumexp(of_listed, axis=1)
        at_random = listed[some].sum(axis=1) / possible.sum(axis=1)
        gains, misfits = log_listed - np.log(at_random), np.expm1(np.minimum(-log_listed, _LARGEST_EXPONENT))
        skills = np.where(teaches, log_listed - np.log(company / sizes.sum(axis=1)), np.nan)
        for row, code in enumerate(codes[some].tolist()):
            parent, better = classes[of_listed[row].argmax()], classes[chances[row].argmax()]
            yield _Fit(code, gains[row], skills[row], misfits[row], parent, better)


def _parents_with_company(tree: Tree) -> Iterator[set[str]]:
    """Each member's nearest classes that hold some other code, apart from its own descendants."""
    sizes = Counter(each for line in tree.lines for each in line)
    for label in tree.labels:
        found, level = set(), set(tree.parents[label])
        while level:
            found |= {each for each in level if sizes[each] > sizes[label]}
            level = {parent for each in level - found for parent in tree.parents[each]}
        yield found


def _under_the_same_roots(tree: Tree, classes: list[str]) -> csr_array:
    """Members by classes: those that share a root with the class."""
    roots = sorted(each for each, above in tree.parents.items() if not above)
    lines = [line_of(each, tree.parents) for each in classes]
    of_classes = csr_array(np.array([[root in line for line in lines] for root in roots], float))
    return (tree.membership(roots) @ of_classes).minimum(1)
