// A null removes its property. Where the user has used these names for something else, that is kept under another.
UNWIND $changes AS change
MATCH ()-[edge]->() WHERE elementId(edge) = change.id
FOREACH (key IN [key IN keys(change.values) WHERE NOT change.has_review AND edge[key] IS NOT NULL] |
  SET edge['user_' + key] = edge[key])
SET edge += change.values
WITH edge WHERE edge:FORMER_ASSOCIATED_WITH AND size(keys(edge)) = 0
DELETE edge
