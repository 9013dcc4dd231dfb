"""What the page needs of the ontology: the classes, and the other codes and names that a node is found by."""

from typing import Any

from kgbuild.ontology import Ontology
from kgbuild.ontology.finding.name_words import synonyms

# NDCs would take more bytes than the other codes together, and nobody knows one by heart.
_NOT_AS_CODES = ("NDC", "DrugName")
# The names of procedures are abbreviated beyond finding, and WHO's repeat those of ICD-10-CM.
_NOT_AS_NAMES = ("NDC", "ICD9Proc", "ICD10PCS", "ICD10")
# Its longer codes mostly add a side or a kind of visit, in five megabytes of names.
_FINE_ICD10CM = r"ICD10CM:.{6}"


def search_terms(ontology: Ontology) -> dict[str, Any]:
    """`sources` has a row for each vocabulary and target, with the identifiers in one text, each after a line break."""
    concepts = ontology.concepts.fillna({"name": ""})
    classes = concepts[concepts["code"].isin(ontology.is_a["parent"])]
    mapped = ontology.maps_to.merge(concepts, left_on="source", right_on="code")
    mapped["identifier"] = [code.partition(":")[2] for code in mapped["code"].tolist()]
    coded = mapped[~mapped["vocabulary"].isin(_NOT_AS_CODES)].astype(object)
    sources = coded.groupby(["vocabulary", "target"])["identifier"].agg(lambda each: "\n" + "\n".join(each))
    is_named = (mapped["name"] != mapped["identifier"]) | (mapped["vocabulary"] == "DrugName")
    named = mapped[is_named & ~mapped["vocabulary"].isin(_NOT_AS_NAMES) & ~mapped["code"].str.match(_FINE_ICD10CM)]
    named = named.drop_duplicates(["target", "name"])
    return {
        "classes": classes[["code", "name"]].to_numpy().tolist(),
        "isA": ontology.is_a[["child", "parent"]].to_numpy().tolist(),
        "sources": sources.reset_index().to_numpy().tolist(),
        "names": named[["code", "name", "target"]].to_dict("list"),
        "synonyms": _synonyms(),
    }


def _synonyms() -> dict[str, Any]:
    """The page lists every meaning of an abbreviation, so it need not tell the sure from the ambiguous."""
    tables = synonyms()
    meanings = {"short": {**tables.short, **tables.usual, **tables.ambiguous}, "same": tables.same}
    return {
        **{name: [(" ".join(words), others) for words, others in table.items()] for name, table in meanings.items()},
        "drugClasses": [(" ".join(words), code) for words, code in tables.drug_classes.items()],
        "spellings": sorted(tables.spellings),
    }
