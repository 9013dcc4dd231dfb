// What kgbuild loaded last. Earlier versions named the list of its keys _kgbuild_keys.
MATCH (build:Build)
WHERE coalesce(build.loaded_keys, build._kgbuild_keys) IS NOT NULL
RETURN properties(build) AS build
