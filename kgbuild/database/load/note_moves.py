"""How the user's properties on one node or relationship pass to its successor.

A transaction that waits for the switch goes on to work on the old graph, and may compute a new value from the one
that it finds there. So the switch leaves each value in place, beside a copy. The sweep compares the two, and passes on
only what has changed.
"""

from collections.abc import Collection, Mapping, Sequence

from kgbuild.database.load.properties import Properties

_OURS = "_kgbuild_"


def users_keys(keys: Sequence[str], copied: Sequence[str]) -> list[str]:
    """`copied` has those that the switch left, which the user may have removed since."""
    return list(dict.fromkeys([*copied, *(key for key in keys if not key.startswith(_OURS))]))


def note_move(
    keys: Sequence[str], copied: Sequence[str], names: Mapping[str, str], left: Collection[str]
) -> Properties:
    """A row for move_node_notes.cypher. `names` are the new ones, and the keys in `left` also stay where they are."""
    copies = {key: f"{_OURS}{place}" for place, key in enumerate(copied)}
    notes = [
        {"key": key, "name": name, "spare": f"earlier_{name}", "copy": copies.get(key, _OURS)}
        for key, name in names.items()
    ]
    return {"notes": notes, "left": list(left), "removed": [key for key in keys if key not in left]}
