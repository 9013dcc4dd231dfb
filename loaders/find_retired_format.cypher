// No row for a graph that was never public.
MATCH (build:_KgbuildRetired)
WHERE 'format_version' IN build.loaded_keys
RETURN build.format_version AS format_version
