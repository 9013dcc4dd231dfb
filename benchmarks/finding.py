"""How often the finder takes a slip for the right code, and a real name that the graph lacks for another.

python -m benchmarks.finding DICTIONARY.csv [--nodes 9586] [--trials 200] [--seed 1]

The dictionary's first two columns are codes and names. Some become the nodes, with equal numbers of patients, and the
others are the absent ones. The cache is empty, so no table tells the finder that an absent name is real.
"""

import argparse
import logging
import os
import random
import string
import tempfile
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import median

import pandas as pd

from kgbuild.errors import InputError
from kgbuild.ontology.finding.catalogue import Catalogue, Source
from kgbuild.ontology.finding.choice import find


class NodesOnly(Catalogue):
    def hierarchy(self) -> Iterable[Sequence[str]]:
        return []

    def sources(self, codes: Sequence[str]) -> list[Source]:
        return []

    def sources_under(self, start: str) -> list[Source]:
        return []

    def diagnoses_named(self, names: Sequence[str]) -> list[Source]:
        return []


def with_a_slip(name: str, rng: random.Random) -> str:
    """In its longest word, a letter is dropped, doubled, swapped with the next, or replaced by any other."""
    word = max(name.split(), key=len)
    at = rng.randrange(len(word) - 1)
    one, two = word[at], word[at + 1]
    slip = rng.choice([two, one + one + two, two + one, rng.choice(string.ascii_lowercase) + two])
    return name.replace(word, word[:at] + slip + word[at + 2 :], 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dictionary")
    parser.add_argument("--nodes", type=int, default=9586)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    rng = random.Random(arguments.seed)
    logging.disable(logging.WARNING)
    table = pd.read_csv(arguments.dictionary, dtype=str, usecols=[0, 1]).dropna()
    rows = list({name.lower(): (code, name) for code, name in table.itertuples(index=False)}.values())
    rng.shuffle(rows)
    catalogue = NodesOnly((code, name, 100) for code, name in rows[: arguments.nodes])
    present, absent = (
        [row for row in part if row[0].startswith(("PheCode", "RXNORM"))][: arguments.trials]
        for part in (rows[: arguments.nodes], rows[arguments.nodes :])
    )
    slips = [(code, with_a_slip(name, rng)) for code, name in present]
    for title, cases in (("With one slip", slips), ("Absent", absent)):
        outcomes: Counter[str] = Counter()
        seconds = []
        for code, text in cases:
            start = time.process_time()
            try:
                found = find(catalogue, text)
                outcomes["right" if found.code == code else "another"] += 1
                if found.code != code:
                    print(f"  {text!r} was taken for {found}")
            except InputError as error:
                outcomes["refused, and offered" if f"{code} (" in str(error) else "refused"] += 1
            seconds.append(time.process_time() - start)
        print(f"{title}: {dict(outcomes)}. Median {median(seconds):.2f} s of CPU, and at most {max(seconds):.2f}.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ["KGBUILD_CACHE"] = cache
        main()
