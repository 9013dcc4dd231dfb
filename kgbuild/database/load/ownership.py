"""Which labels and properties are kgbuild's. All others are the user's."""

from collections.abc import Collection, Iterable

import pyarrow as pa
from neo4j import ManagedTransaction

from kgbuild.database.load.concepts import CONCEPT_SCHEMA, MARK
from kgbuild.database.load.properties import KNOWN_TEXTS, Properties
from kgbuild.database.load.transactions import run
from kgbuild.graph.graph_format import EDGE_PROPERTIES, NODE_SCHEMA, OPTIONAL_EDGE_FIELDS, PRECEDES_PROPERTIES

# Besides that of a code's domain.
LABELS = ["Entity", "Concept", "Build", "FormerCode", "_KgbuildRetired"]
NODE_KEYS = {
    "Entity": [*NODE_SCHEMA.names, "_kgbuild"],
    "Concept": CONCEPT_SCHEMA.names,
    "FormerCode": ["code", "name"],
}
# How many of its type's properties make a relationship kgbuild's. Some may be null, and a user's own may have a few.
FEWEST_KEYS = {"ASSOCIATED_WITH": 6, "PRECEDES": 3, "KNOWN": 4, "IS_A": 1, "MAPS_TO": 1}
FORMER = "FORMER_"


def edge_keys(build: Properties) -> dict[str, list[str]]:
    """On a graph of format 1, a property that has the name of a newer column is the user's."""
    lacking = pa.schema(OPTIONAL_EDGE_FIELDS).names if build.get("format_version") == 1 else []
    return {
        "ASSOCIATED_WITH": [key for key in EDGE_PROPERTIES if key not in lacking],
        "PRECEDES": PRECEDES_PROPERTIES,
        "KNOWN": [*KNOWN_TEXTS, "_kgbuild"],
        "IS_A": [MARK],
        "MAPS_TO": [MARK],
    }


def own_names(build: Properties) -> Properties:
    """The parameters of every statement that tells kgbuild's data from the user's, in the graph of this build."""
    return {
        "labels": LABELS,
        "entity_keys": NODE_KEYS["Entity"],
        "concept_keys": NODE_KEYS["Concept"],
        "edge_keys": edge_keys(build),
        "fewest": FEWEST_KEYS,
    }


def public_build(transaction: ManagedTransaction) -> Properties:
    """Empty if there is none."""
    return next((row["build"] for row in run(transaction, "find_builds")), {})


def free_names(keys: Iterable[str], taken: Collection[str]) -> dict[str, str]:
    """The name that each of the user's properties can have beside kgbuild's.

    >>> free_names(["note", "name", "user_name"], ["code", "name"])
    {'note': 'note', 'name': 'user_user_name', 'user_name': 'user_name'}
    """
    names = {key: key for key in keys}
    for key in names:
        if key in taken:
            name = key
            while name in taken or name in names.values():
                name = f"user_{name}"
            names[key] = name
    return names
