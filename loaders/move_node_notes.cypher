// `keys` gives each property's new name. The old node loses all first, as the user may have uniqueness constraints.
UNWIND $moves AS move
MATCH (old) WHERE elementId(old) = move.old
WITH move, old, properties(old) AS values
FOREACH (key IN keys(move.keys) | REMOVE old[key])
FOREACH (label IN move.labels | REMOVE old:$(label))
WITH move, values
MATCH (new) WHERE elementId(new) = move.new
FOREACH (key IN keys(move.keys) | SET new[move.keys[key]] = values[key])
FOREACH (label IN move.labels | SET new:$(label))
