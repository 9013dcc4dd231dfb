"""Noticing an arrow on ASSOCIATED_WITH in a user's Cypher. Each pair is stored once, so it drops rows in silence.

The arrow is right where both ends are treated alike, as in a listing of every edge. This reads the text and is no
parser: it can miss a case, or warn without need.
"""

import re
from collections.abc import Iterator

_TEXT_OR_COMMENT = re.compile(r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|//.*|/\*(?s:.*?)(?:\*/|\Z)""")
_NODE = r"\(\s*+(\w*+)((?:[^()]|\([^()]*+\))*+)\)"
_EDGE = re.compile(rf"{_NODE}\s*+(<?)\s*+-\s*+\[((?:[^\[\]]|\[[^\[\]]*+\])*+)\]\s*+-\s*+(>?)\s*+(?={_NODE})")
_CLAUSE = re.compile(r"(?i)(?<![\w.$])(?<!STARTS )(?<!ENDS )(MATCH|WHERE|WITH|RETURN|CREATE|UNWIND|SET|CALL|ORDER)\b")
_AGGREGATE = re.compile(r"(?i)\b(count|sum|avg|min|max|collect)\s*[({]")
# The time grows with the square of the length, and a longer statement was not typed by hand.
_LONGEST = 10_000


def has_misleading_arrow(cypher: str) -> bool:
    """
    >>> has_misleading_arrow("MATCH (a:PheCode)-[:ASSOCIATED_WITH]->(b:CCS) RETURN a, b")
    True
    >>> has_misleading_arrow("MATCH (a:Entity)-[r:ASSOCIATED_WITH]->(b) WHERE r.direct RETURN a, b")
    False
    """
    if "ASSOCIATED_WITH" not in cypher or len(cypher) > _LONGEST:
        return False
    # A text keeps its identity, but not its characters, which could pass for Cypher.
    texts: dict[str, str] = {}
    plain = _TEXT_OR_COMMENT.sub(
        lambda each: " " if each[0][0] == "/" else texts.setdefault(each[0][1:-1], f"$text{len(texts)}"), cypher
    ).replace("`", "")
    edges = list(_EDGE.finditer(plain))
    return any(
        re.search(r"\bASSOCIATED_WITH\b", edge[4]) and bool(edge[3]) != bool(edge[5]) and _misleads(plain, edge, edges)
        for edge in edges
    )


def _misleads(cypher: str, edge: re.Match[str], edges: list[re.Match[str]]) -> bool:
    clauses = _CLAUSE.findall(cypher[: edge.start()])
    if clauses and clauses[-1].upper() == "CREATE":
        return False
    one, other = edge[1], edge[6]
    if "*" in edge[4].partition("{")[0] or _demands(cypher, one, edge[2]) != _demands(cypher, other, edge[7]):
        return True
    for each in edges:
        ends = {each[1], each[6]} - {""}
        is_chained = each.start() == edge.end() or each.end() == edge.start()
        if is_chained or (each is not edge and ends & {one, other} and ends != {one, other}):
            return True
    swapped = {one: other, other: one}
    swap = re.sub(r"(?<![\w.$])\w+", lambda word: swapped.get(word[0], word[0]), cypher)
    if set(_conditions(cypher, one, other)) != set(_conditions(swap, one, other)):
        return True
    # A count for each node would have only the edges that happen to start, or end, there.
    rest = cypher[: edge.start()] + cypher[edge.end(7) :]
    used = [name for name in (one, other) if name and re.search(rf"(?<![\w.$]){name}\b", rest)]
    return len(used) == 1 and _AGGREGATE.search(cypher) is not None


def _demands(cypher: str, name: str, own: str) -> set[str]:
    """The labels and properties that any pattern asks of a node."""
    asked = re.findall(rf"\(\s*{name}(\s*[:{{][^()]*)\)", cypher) if name else []
    return {re.sub(r"\s|:\s*Entity\b", "", each) for each in (own, *asked)} - {""}


def _conditions(cypher: str, one: str, other: str) -> Iterator[tuple[str, ...]]:
    parts = _CLAUSE.split(cypher)
    for keyword, clause in zip(parts[1::2], parts[2::2], strict=True):
        for condition in re.split(r"(?i)\b(?:AND|OR)\b", clause) if keyword.upper() == "WHERE" else ():
            names = set(re.findall(r"(?<![\w.$])\w+", condition))
            # One that is about both ends, such as that their domains differ, singles out neither.
            if len(names & {one, other}) == 1:
                yield tuple(re.findall(r"[^\s(){}]+", condition))
