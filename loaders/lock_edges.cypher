// This changes nothing, but waits for whoever is writing to them, so that the newest values are the ones to be moved.
UNWIND $edges AS id
MATCH ()-[edge]->() WHERE elementId(edge) = id
REMOVE edge.loaded_keys
