"""What the finder asks of a graph in Neo4j. A database with no concepts simply has none to give."""

from collections.abc import Iterable, Sequence

from kgbuild.database.query.timed_session import TimedSession
from kgbuild.ontology.finding.catalogue import Catalogue, Source

# As one row, which the driver unpacks many times sooner than thousands.
_NODES = "MATCH (node:Entity) WHERE node.code IS NOT NULL RETURN collect([node.code, node.name, node.patients])"
_HIERARCHY = """
MATCH (child:Entity|Concept)-[:IS_A]->(parent:Entity|Concept)
WHERE child.code IS NOT NULL AND parent.code IS NOT NULL
RETURN collect([toString(child.code), toString(parent.code), toStringOrNull(parent.name)])
"""
_MAPPED = """
MATCH (source:Concept) WHERE {}
WITH source
MATCH (source)-[:MAPS_TO]->(target) WHERE target.code IS NOT NULL
RETURN collect([source.code, toString(target.code)])
"""


class Neo4jCatalogue(Catalogue):
    def __init__(self, send: TimedSession) -> None:
        self._send = send
        super().__init__(send(_NODES, {}).rows[0][0])

    def hierarchy(self) -> Iterable[Sequence[str]]:
        return self._send(_HIERARCHY, {}).rows[0][0]

    def sources(self, codes: Sequence[str]) -> list[Source]:
        return self._mapped("source.code IN $wanted", list(codes))

    def sources_under(self, start: str) -> list[Source]:
        return self._mapped("source.code STARTS WITH $wanted", start)

    def diagnoses_named(self, names: Sequence[str]) -> list[Source]:
        return self._mapped("source.code STARTS WITH 'ICD' AND toLower(source.name) IN $wanted", list(names))

    def _mapped(self, condition: str, wanted: object) -> list[Source]:
        return [Source(*pair) for pair in self._send(_MAPPED.format(condition), {"wanted": wanted}).rows[0][0]]
