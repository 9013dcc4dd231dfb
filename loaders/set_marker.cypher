// Readers wait while `until` lies in the future, and repeat a query during which it changed.
// Other tools show a language model the names of all properties, and nothing else that could carry this warning.
MERGE (marker:_KgbuildSwitch)
SET marker.switch = $switch, marker.until = timestamp() + $milliseconds,
    marker.WARNING_match_ASSOCIATED_WITH_without_an_arrow_or_edges_are_missed = true
