"""Tiny records whose right counts and edges can be told by eye."""

from itertools import combinations

import kgbuild
from tests.samples import grouped_rows

GROUPED = grouped_rows()


def related_in(rows):
    """Of rows from `grouped_rows`."""
    return {pair for pair in combinations(sorted({code for *_, code in rows}), 2) if pair[0][2] == pair[1][2]}


RELATED = related_in(GROUPED)


def as_csv(rows, header="patient,day,code"):
    return "".join(f"{line}\n" for line in (header, *(",".join(map(str, row)) for row in rows)))


def visits(name="p", apart=0, **patients):
    """`ab=3` gives three patients who each have the code a, and `apart` days later the code b."""
    return [
        (f"{name}{codes}{number}", apart * place, code)
        for codes, many in patients.items()
        for number in range(many)
        for place, code in enumerate(codes)
    ]


def counted(folder):
    counts = kgbuild.Counts(folder)
    codes, cells = list(counts.codes["code"]), counts.matrix().todok()
    return {codes[one] + codes[other]: int(count) for (one, other), count in cells.items() if one < other}


def edges(folder="graph"):
    found = kgbuild.Graph(folder).edges
    return set(zip(found["source"], found["target"], strict=True))
