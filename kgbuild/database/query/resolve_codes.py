"""Finding the code that the user means, from a code or a name. It never guesses."""

import logging
from collections.abc import Sequence

from neo4j import Record

from kgbuild.codes import normalise_code
from kgbuild.database.query.query_library import query_library
from kgbuild.database.query.timed_session import TimedSession
from kgbuild.errors import InputError

log = logging.getLogger(__name__)

_LISTED = 8
_BY_NAME = """
MATCH (node:Entity)
WITH node, toLower(trim(node.name)) AS name
WHERE name IN [text IN $texts | toLower(text)]
RETURN [text IN $texts WHERE toLower(text) = name] AS texts, node.code AS code, node.name AS name
ORDER BY node.patients DESC, code
"""


def resolve_codes(send: TimedSession, texts: Sequence[str]) -> dict[str, str]:
    """The one code that has each text as its whole name, in any case."""
    rows = send(_BY_NAME, {"texts": [text.strip() for text in texts]}).rows
    codes = {}
    for text in texts:
        found = [row for row in rows if text.strip() in row["texts"]]
        if not found:
            raise _unknown(send, text)
        if len(found) > 1:
            raise InputError(f"{len(found):,} codes are named {text!r}: {_listed(found)}. Give the code that you mean.")
        codes[text] = found[0]["code"]
        log.info("%r is %s.", text, found[0]["code"])
    return codes


def _unknown(send: TimedSession, text: str) -> InputError:
    spelt = normalise_code(text) or text
    similar = (
        send(query_library()["search"].cypher, {"name": spelt, "limit": _LISTED + 1}).rows if spelt.strip() else []
    )
    if similar:
        return InputError(f"The graph has no code or whole name {spelt!r}. Give one of these: {_listed(similar)}.")
    return InputError(
        f"The graph has no code {spelt!r}, and no such name: it is misspelt, absent from the records, or was too rare "
        "to keep. Look for it with `kgbuild query search --param name=WORDS`."
    )


def _listed(rows: Sequence[Record]) -> str:
    listed = ", ".join(f"{row['code']!r} ({row['name']!r})" for row in rows[:_LISTED])
    return listed + (", and more that `kgbuild query search` finds" if len(rows) > _LISTED else "")
