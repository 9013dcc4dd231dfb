// As in move_node_notes.cypher. A former relationship was there for its notes alone.
UNWIND $moves AS move
MATCH ()-[old]->() WHERE elementId(old) = move.old
WITH move, old, properties(old) AS values
FOREACH (key IN keys(move.keys) | REMOVE old[key])
FOREACH (_ IN CASE WHEN move.former THEN [1] END | DELETE old)
WITH move, values
MATCH ()-[new]->() WHERE elementId(new) = move.new
FOREACH (key IN keys(move.keys) | SET new[move.keys[key]] = values[key])
