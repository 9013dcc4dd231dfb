"""What the loader and the readers of a graph must agree on."""

NAME_INDEX = "kgbuild_names"
CONCEPT_INDEX = "kgbuild_concept_names"
EMBEDDING_INDEX = "kgbuild_embedding"

# How far ahead a loader sets the time on :_KgbuildSwitch while it switches graphs.
LEASE_SECONDS = 10
