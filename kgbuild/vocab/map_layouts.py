"""The layouts of vocabulary tables, told apart by their column names. To read another, add a record."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial

from kgbuild.vocab.code_systems import System
from kgbuild.vocab.map_table import PRODUCT

Names = tuple[str, ...]


@dataclass(frozen=True)
class MapLayout:
    """Each `Names` lists the names that a column may have, in lower case with underscores."""

    title: str
    code: Names = ()  # The source code. A table without one only gives names.
    target: Names = ()
    prefix: str = ""  # What the targets are, unless each carries its own prefix.
    label: Names = ()  # The target's name.
    system: System | None = None
    system_column: Names = ()
    marks: Names = ()  # One of these must be there too.
    unless: Names = ()  # None of these may be.
    name_rank: int = 0
    refusal: str = ""  # Why a table that is recognised is not used.

    @property
    def required(self) -> dict[str, Names]:
        roles = {"code": self.code, "target": self.target, "system": self.system_column, "mark": self.marks}
        return {role: names for role, names in (roles | ({} if self.code else {"label": self.label})).items() if names}

    def fits(self, header: Collection[str]) -> bool:
        columns = {name.strip("'_") for name in header}
        return columns.isdisjoint(self.unless) and not any(map(columns.isdisjoint, self.required.values()))


_phecodes = partial(
    MapLayout, target=("phecode",), prefix="PheCode", label=("phecode_string", "phecode_str", "phenotype")
)
_ccs = partial(
    MapLayout, target=("ccs_category", "ccs"), prefix="CCS", label=("ccs_category_description", "ccs_desc", "ccs_label")
)
_ANY_CODE = ("code", "source_code", "source", "local_code")
_ICD = ("icd", "icd_code", "code")
_ICD9 = ("icd9", "icd9cm", "icd9_code", "icd_9", "icd_9_cm", "icd_9_cm_code")
_NDC = ("ndc", "ndc11", "ndc_code", "ndcpackagecode")
_RXCUI = ("input_rxcui", "rxcui", "rxnorm", "rxnorm_code")
_INGREDIENT = ("in_rxcui", "ingredient_rxcui", "rxcui_ingredient")
_INGREDIENT_NAME = ("in_name", "ingredient_name")
_LOINC = ("loinc", "loinc_code", "loinc_num")
_LOINC_NAME = ("long_common_name", "loinc_name")
_LAB = ("itemid", "lab", "lab_id", "lab_code", "local_code", "local_lab_code")

SSSOM = MapLayout(
    "SSSOM", ("subject_id",), ("object_id",), label=("object_label",), marks=("predicate_id",), name_rank=1
)
# The header does not say whether these codes are WHO's or the US modification's.
EITHER_ICD10 = _phecodes("ICD-10 to PheCode", ("icd10", "icd10_code", "icd_10"))

# As in mimic-code's d_labitems_to_loinc.csv. Each row names its target's vocabulary.
MIMIC_CONCEPTS = MapLayout(
    "MIMIC labs to LOINC, as OMOP concepts",
    ("itemid_(omop_source_code)", "itemid"),
    ("omop_concept_code",),
    "LOINC",
    ("omop_concept_name",),
    "MimicLab",
    marks=("omop_vocabulary_id",),
    unless=_LOINC,
)
CCS_LEVELS = ("ccs_lvl_1_label", "ccs_lvl_2_label", "ccs_lvl_3_label")
MULTI_LEVEL_CCS = MapLayout("ICD-9 procedures to multi-level CCS", _ICD9, CCS_LEVELS[:1], "CCS", system="ICD9Proc")
INGREDIENT_CLASSES = MapLayout(
    "ingredient to ATC",
    _INGREDIENT,
    ("atc_class", "atc4"),
    "ATC",
    ("atc_name", "atc4_name"),
    "Ingredient",
    unless=(*_NDC, *_INGREDIENT_NAME),
)
_OF_DIAGNOSES = "groups diagnoses, and a CCS code in kgbuild is a group of procedures"

# The first that fits is taken.
LAYOUTS = (
    MapLayout(
        "PheCode roll-up",
        ("code",),
        ("phecode_unrolled",),
        unless=("phecode",),
        refusal="adds each PheCode's ancestors, which would then be associated with it by construction",
    ),
    MapLayout(
        "CCS for diagnoses",
        ("icd_10_cm_code", "optional_ccs_category"),
        ("ccs_category",),
        refusal=_OF_DIAGNOSES,
    ),
    MapLayout("multi-level CCS for diagnoses", _ICD9, ("ccs_lvl_4",), refusal=_OF_DIAGNOSES),
    MapLayout("CCSR for diagnoses", ("icd_10_cm_code",), ("ccsr_category_1",), refusal=_OF_DIAGNOSES),
    MapLayout(
        "CCSR for procedures",
        ("icd_10_pcs", "icd_10_pcs_code"),
        ("prccsr",),
        refusal="has the refined categories, which are not those of CCS",
    ),
    MapLayout(
        "CCS names for diagnoses",
        ("ccs_diagnosis_categories",),
        ("ccs_diagnosis_categories_labels",),
        refusal=_OF_DIAGNOSES,
    ),
    MapLayout(
        "CCS names for procedures",
        ("ccs_procedure_categories",),
        ("ccs_procedure_categories_labels",),
        refusal="only names the categories, as AHRQ's maps do too",
    ),
    # AHRQ's file for procedures has this header too.
    MapLayout(
        "multi-level CCS names",
        ("multi_level_ccs_diagnosis_categories",),
        ("multi_level_ccs_diagnosis_labels",),
        refusal="names the multi-level categories, and kgbuild uses the single-level ones",
    ),
    INGREDIENT_CLASSES,
    MapLayout("RxNorm to ATC", _RXCUI, ("atc4", "atc5", "atc"), refusal="maps to ATC classes, not to ingredients"),
    MapLayout(
        "OMOP source_to_concept_map",
        ("source_code",),
        ("target_concept_id",),
        refusal="maps to OMOP concept ids, not to codes",
    ),
    SSSOM,
    _phecodes(
        "PheTK phecodeX for WHO ICD-10", ("icd",), system="ICD10", marks=("icd10_only",), unless=("category_num",)
    ),
    _phecodes("ICD to PheCode", _ICD, system_column=("vocabulary_id", "flag", "icd_version")),
    _phecodes("ICD-9-CM to PheCode", _ICD9, system="ICD9CM"),
    _phecodes("ICD-10-CM to PheCode", ("icd10cm", "icd10cm_code", "icd_10_cm", "icd_10_cm_code"), system="ICD10CM"),
    EITHER_ICD10,
    # AHRQ abbreviates the names in its ICD-9 table.
    _ccs("ICD-9 procedures to CCS", ("icd9_proc", "icd9proc", *_ICD9), system="ICD9Proc", name_rank=2),
    _ccs("ICD-10-PCS to CCS", ("icd_10_pcs_code", "icd10pcs", "icd_10_pcs", "icd10_pcs"), system="ICD10PCS"),
    _ccs("CPT and HCPCS to CCS", ("code_range", "cpt", "cpt4", "cpt_code", "hcpcs", "hcpcs_code"), system="CPT4"),
    MULTI_LEVEL_CCS,
    MapLayout("NDC to ingredient", _NDC, _INGREDIENT, "RXNORM", _INGREDIENT_NAME, "NDC"),
    MapLayout("NDC to RxNorm", _NDC, _RXCUI, PRODUCT, system="NDC"),
    MapLayout("RxNorm to ingredient", _RXCUI, _INGREDIENT, "RXNORM", _INGREDIENT_NAME, "RxNorm"),
    MIMIC_CONCEPTS,
    MapLayout("MIMIC labs to LOINC", ("itemid",), _LOINC, "LOINC", _LOINC_NAME, "MimicLab", marks=("fluid",)),
    MapLayout("local labs to LOINC", _LAB, _LOINC, "LOINC", _LOINC_NAME, "Lab"),
    _phecodes("codes to PheCode", (*_ICD, *_ANY_CODE)),
    _ccs("codes to CCS", _ANY_CODE),
    MapLayout("codes to ingredient", _ANY_CODE, _INGREDIENT, "RXNORM", _INGREDIENT_NAME),
    MapLayout("codes to RxNorm", _ANY_CODE, _RXCUI, PRODUCT),
    MapLayout("codes to LOINC", _ANY_CODE, _LOINC, "LOINC", _LOINC_NAME),
    MapLayout("codes to prefixed codes", (*_ANY_CODE, "from"), ("target", "target_code", "to"), label=("target_name",)),
    MapLayout("PheCode names", (), ("phecode",), "PheCode", ("phecode_string", "phenotype", "description")),
    MapLayout("phecodeX labels", (), ("phenotype",), "PheCode", ("description",), marks=("icd10_only",)),
    MapLayout("RxNorm names", (), ("rxcui",), "RXNORM", ("name", "str"), name_rank=1),
    MapLayout("ATC names", (), ("atc_code",), "ATC", ("atc_name",)),
    MapLayout("LOINC names", (), _LOINC, "LOINC", _LOINC_NAME),
    MapLayout("dictionary", (), ("feature_id", "code"), "", ("feature_desc", "name", "description"), name_rank=1),
)

# For two columns of which only one has a name that is known.
SYSTEM_OF_COLUMN: dict[str, System] = {
    name: layout.system
    for layout in reversed(LAYOUTS)
    if layout.system and not layout.marks
    for name in layout.code
    if name not in _ANY_CODE
}
PREFIX_OF_COLUMN = {
    name: layout.prefix
    for layout in LAYOUTS
    if layout.code and layout.prefix and layout not in (MIMIC_CONCEPTS, MULTI_LEVEL_CCS)
    for name in layout.target
}
