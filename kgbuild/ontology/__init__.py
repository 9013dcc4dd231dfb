"""What a graph's codes are, and finding one by any of its names."""

from kgbuild.ontology.ontology import Ontology, ontology_of

__all__ = ["Ontology", "ontology_of"]
