// The properties whose values no two relationships may share.
SHOW CONSTRAINTS YIELD entityType, properties
WHERE entityType = 'RELATIONSHIP'
RETURN properties
