"""The tables that roll ICD, CPT, NDC and local lab codes up to PheCode, CCS, RxNorm ingredients and LOINC."""

from kgbuild.settings.read_settings import Phecodes
from kgbuild.vocab.code_systems import SYSTEMS, System, standard_form
from kgbuild.vocab.vocabularies import Vocabularies

__all__ = ["SYSTEMS", "Phecodes", "System", "Vocabularies", "standard_form"]
