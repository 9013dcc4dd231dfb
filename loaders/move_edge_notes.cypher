// As in move_node_notes.cypher. A former relationship was there for its notes alone.
UNWIND $moves AS move
MATCH ()-[old]->() WHERE elementId(old) = move.old
WITH move, old, properties(old) AS values
FOREACH (key IN move.removed | REMOVE old[key])
FOREACH (i IN range(0, size(move.left) - 1) | SET old['_kgbuild_' + i] = values[move.left[i]], old._kgbuild_copied = move.left)
FOREACH (_ IN CASE WHEN move.former THEN [1] END | DELETE old)
WITH move, values
MATCH ()-[new]->() WHERE elementId(new) = move.new
UNWIND move.notes AS note
WITH new, note, values[note.copy] AS was, values[note.key] AS now, new[note.name] AS there
// Nulls are the same, and so are NaNs.
WITH new, note, now, [pair IN [[now, was], [now, there], [there, was]] |
  coalesce(pair[0] = pair[1] OR (pair[0] <> pair[0] AND pair[1] <> pair[1]), pair[0] IS NULL AND pair[1] IS NULL)] AS same
WHERE NOT same[0] AND NOT same[1] AND (same[2] OR now IS NOT NULL)
WITH new, now, same[2] AS is_free, CASE WHEN same[2] THEN note.name ELSE note.spare END AS name
SET new[name] = now
WITH name, is_free WHERE NOT is_free
RETURN DISTINCT name
