"""Finding what is in the database that kgbuild did not write."""

import pyarrow as pa
from neo4j import ManagedTransaction, Session

from kgbuild.codes import DOMAINS
from kgbuild.database.load.indexes import foreign_indexes
from kgbuild.database.load.properties import KNOWN_KEYS
from kgbuild.database.load.transactions import run
from kgbuild.errors import DatabaseError
from kgbuild.graph.graph_format import EDGE_PROPERTIES, NODE_SCHEMA, OPTIONAL_EDGE_FIELDS, PRECEDES_PROPERTIES


def refuse_data_in_the_way(transaction: ManagedTransaction, *, staged_is_verified: bool = False) -> None:
    """Refuse what no way of loading can keep. It reads every edge, but for those whose totals have been verified."""
    [survey] = run(transaction, "survey")
    read_staged = survey["staged"] > 0 and (survey["staged_is_touched"] or not staged_is_verified)
    if not survey["public"] and not read_staged:
        return
    found = run(
        transaction,
        "find_foreign",
        labels=["Entity", "Build", *DOMAINS, "_KgbuildStaged", "_KgbuildRetired"],
        node_keys=[*NODE_SCHEMA.names, "_kgbuild"],
        read_staged=read_staged,
        edge_keys=EDGE_PROPERTIES,
        format_1_keys=[key for key in EDGE_PROPERTIES if key not in pa.schema(OPTIONAL_EDGE_FIELDS).names],
        precedes_keys=PRECEDES_PROPERTIES,
        known_keys=KNOWN_KEYS,
    )
    if found:
        listed = "".join(
            f"\n  {count:,} {what}" + (f", such as elementId '{example}'" if example else "")
            for count, what, example in found[:10]
        )
        raise DatabaseError(
            f"Not loaded: replacing the graph would destroy or mix with data that kgbuild did not write.{listed}\n"
            "Move or remove that data, or load into another database (--uri, or another KGBUILD_HOME)."
        )


def data_beside_the_graph(session: Session) -> list[str]:
    """What an online load leaves alone and an offline one would drop, in words."""
    [others] = session.execute_write(run, "count_others")
    nodes = [f"{others['nodes']:,} node(s)"] if others["nodes"] else []
    return nodes + [f"the index or constraint {name}" for name in foreign_indexes(session)]
