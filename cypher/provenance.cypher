// How the graph was built: its settings, inputs and their checksums, versions and warnings, one row each.
MATCH (build:Build)
UNWIND [key IN keys(build) WHERE NOT key STARTS WITH '_kgbuild' AND NOT key STARTS WITH 'checks_'
                               AND key <> 'loaded_keys'] AS key
RETURN key, build[key] AS value
ORDER BY key
