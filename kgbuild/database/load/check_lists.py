"""The ontology checks as properties of :Build, so that they come and go with their graph."""

from kgbuild.database.load.properties import Properties
from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.stored_checks import stored_checks


def check_lists(graph: Graph) -> Properties:
    """A list for each column. Neo4j stores no null in a list, so values are text, and a missing one is empty."""
    if (checks := stored_checks(graph)) is None:
        return {}
    lists: Properties = {"ontology_checks": list(checks.notes)}
    for name, table in checks.tables.items():
        rows = checks.records(name)
        lists |= {
            f"checks_{name}_{key}": ["" if row[key] is None else str(row[key]) for row in rows]
            for key in map(str, table)
        }
    return lists
