// Move the public labels from the old graph to the new. The edges follow their nodes.
MATCH (node:_KgbuildRetired)
REMOVE node:Entity:Concept:FormerCode:Build:PheCode:RxNorm:CCS:Lab:Other;

MATCH (node:_KgbuildStaged)
WHERE node.from_kgbuild IS NOT NULL
REMOVE node:_KgbuildStaged
SET node:Concept;

MATCH (node:_KgbuildStaged)
REMOVE node:_KgbuildStaged
SET node:Entity
FOREACH (_ IN CASE node.domain WHEN 'PheCode' THEN [1] END | SET node:PheCode)
FOREACH (_ IN CASE node.domain WHEN 'RxNorm' THEN [1] END | SET node:RxNorm)
FOREACH (_ IN CASE node.domain WHEN 'CCS' THEN [1] END | SET node:CCS)
FOREACH (_ IN CASE node.domain WHEN 'Lab' THEN [1] END | SET node:Lab)
FOREACH (_ IN CASE node.domain WHEN 'Other' THEN [1] END | SET node:Other);

CREATE (build:Build)
SET build = $build
