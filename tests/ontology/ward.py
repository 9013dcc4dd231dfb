"""A small graph with invented maps, and what each text must be taken for, in its folder and in Neo4j alike."""

from kgbuild.errors import InputError
from kgbuild.graph.graph_folder import Graph
from kgbuild.ontology.ontology import store_ontology
from kgbuild.vocab import Vocabularies
from tests.database.graphs import random_graph, write_graph

TYPE_1, TYPE_2, KETOACIDOSIS, SEPSIS = "PheCode:250.1", "PheCode:250.2", "PheCode:250.21", "PheCode:994.2"
FUROSEMIDE, METFORMIN, GLIPIZIDE, POTASSIUM = "RXNORM:4603", "RXNORM:6809", "RXNORM:4821", "LOINC:2823-3"
NODES = {
    "CCS:44": ("Coronary artery bypass graft (CABG)", 30),
    "CCS:99": ("Transplantation (other than liver)", 30),
    "LOINC:2345-7:high": ("Glucose [Mass/volume] in Serum or Plasma, high", 90),
    "LOINC:2345-7:low": ("Glucose [Mass/volume] in Serum or Plasma, low", 20),
    POTASSIUM: ("Potassium [Moles/volume] in Serum or Plasma", 100),
    "LOINC:2828-2": ("Potassium [Moles/volume] in Urine", 80),
    "PheCode:008.5": ("Bacterial enteritis", 10),
    "PheCode:202.2": ("Non-Hodgkins lymphoma", 15),
    "PheCode:244.4": ("Hypothyroidism NOS", 40),
    TYPE_1: ("Type 1 diabetes", 60),
    TYPE_2: ("Type 2 diabetes", 50),
    KETOACIDOSIS: ("Type 2 diabetes with ketoacidosis", 12),
    "PheCode:411.2": ("Myocardial infarction", 30),
    "PheCode:428.1": ("Congestive heart failure", 90),
    "PheCode:428.2": ("Heart failure NOS", 10),
    "PheCode:480": ("Pneumonia", 70),
    "PheCode:532": ("Dysphagia", 20),
    "PheCode:571.81": ("Portal hypertension", 20),
    "PheCode:585.1": ("Acute renal failure", 40),
    "PheCode:585.3": ("Chronic renal failure [CKD]", 30),
    SEPSIS: ("Sepsis", 25),
    FUROSEMIDE: ("furosemide", 50),
    GLIPIZIDE: ("glipizide", 20),
    "RXNORM:5470": ("hydralazine", 20),
    METFORMIN: ("metformin", 40),
    "RXNORM:777": ("zorolol/quinazide", 20),
    "RXNORM:8640": ("prednisone", 20),
}
MAPS = {
    "icd9.csv": "ICD9,ICD9 String,PheCode\n250.00,Sugar sickness,250.2\n250.10,Acid,250.21\n428.1,Left,428.2\n"
    "428.2,Systolic,428.1\n008.5,Gut,008.5\n",
    "icd10.csv": "icd10cm,phecode\nE11.9,250.2\nA41.9,994.2\nI50.1,428.2\nI50.9,428.1\n",
    "procedures.csv": "icd9_proc,ccs\n42.81,99\n",
    "names.csv": "phecode,phenotype,category\n250,Diabetes mellitus,glands\n244,Thyroid,glands\n428,Weak heart,heart\n"
    "250.2,Type 2 diabetes,glands\n",
    "ndc.csv": "ndc,ingredient_rxcui\n01111222233,4603\n",
    "atc.csv": "in_rxcui,atc4,atc4_name,atc5\n4603,C03CA,Wet ones,C03CA99\n6809,A10BA,Sweet ones,A10BA99\n"
    "4821,A10BB,Sweeter ones,A10BB99\n",
    "atc names.csv": "atc_code,atc_name\nA10,All sweet ones\n",
    "labs.csv": "lab_id,lab_name,loinc\n7001,Our potassium,2823-3\n",
}
BRANDS = "name,ingredient\nlasix,4603\nglucophage,6809\nmetaglip,6809\nmetaglip,4821\n"
ONTOLOGY_QUERIES = {"ancestors", "classes", "from_source", "members", "source_codes"}

SURE = {
    TYPE_2: [
        *("phecode 250.2", "PheCode_250.20", "250.2", "T2DM", "diabetes, type II", "type 2 diabetes mellitus"),
        *("E11.9", "e119", "ICD-10-CM: E11.9", "icd10 E119", "ICD10CM:E11.9", "25000", "ICD9:250.00", "sugar sickness"),
    ],
    KETOACIDOSIS: ["250.10"],
    "PheCode:008.5": ["8.5", "0085"],
    "PheCode:411.2": ["heart attack", "MI"],
    "PheCode:585.1": ["acute kidney injury", "AKI"],
    SEPSIS: [" SEPSIS "],
    FUROSEMIDE: ["Lasix", "frusemide", "4603", "rxcui:4603", "1111-2222-33", "NDC:01111222233", "1111222233"],
    POTASSIUM: ["2823-3", "loinc 2823-3", "7001", "lab:7001"],
    "PheCode:250": ["250", "diabetes mellitus"],
    "ATC:C03C": ["loop diuretics", "atc c03c"],
    "ATC:A10": ["all sweet ones", "antidiabetics"],
    "PheCategory:glands": ["glands"],
    "ICD10CM:I50": ["I50"],
    "DrugName:metaglip": ["metaglip"],
}
LIKELY = {
    TYPE_2: ["diabetes", "DM", "diabetis"],
    "PheCode:480": ["pnuemonia", "pneumona", "pneumo"],
    "PheCode:428.1": ["428.1", "heart failure"],
    "PheCode:585.3": ["ckd"],
    "CCS:44": ["cabg"],
    FUROSEMIDE: ["furosimide", "lassix"],
    POTASSIUM: ["potassium", "K"],
    "LOINC:2828-2": ["urine potassium"],
    "LOINC:2345-7": ["glucose", "blood sugar"],
    "LOINC:2345-7:high": ["high glucose"],
}
# Each text, and something that its error must offer.
REFUSED = {
    "428.2": "ICD9CM:428.2 (Congestive heart failure)",
    "renal failure": "PheCode:585.3",
    "hypertension": "PheCode:571.81",
    "hyperthyroidism": "no code or name",
    "hyperthyroidsm": "no code or name",
    "type 3 diabetes": "may be quite different: PheCode:250",
    "dysphasia": "may be quite different: PheCode:532",
    "prednisolone": "may be quite different: RXNORM:8640",
    "zorolol": "may mean RXNORM:777",
    "hydroxyzine": "no code or name",
    "hodgkin lymphoma": "no code or name",
    "liver transplantation": "no code or name",
    "ARF": "acute renal failure or respiratory failure",
    "E10.9": "no table at hand maps it as ICD10CM",
    "statins": "no code of this graph is known to be in it",
    "": "no code or name",
    "x" * 10**5: "as long as",
}


def write_maps(folder):
    folder.mkdir()
    for name, text in MAPS.items():
        (folder / name).write_text(text)
    (brands := folder.with_name("brands.csv")).write_text(BRANDS)
    return [folder, f"DrugName={brands}"]


def write_ward(folder, maps=None, precedes=None):
    """Every pair is an edge, but for sepsis with metformin and those of one code."""
    nodes, edges = random_graph({code: NODES[code][0] for code in sorted(NODES)}, seed=0)
    edges = [edge for edge in edges if {edge["source"], edge["target"]} != {SEPSIS, METFORMIN}]
    write_graph(folder, [node | {"patients": NODES[node["code"]][1]} for node in nodes], edges, precedes)
    if maps:
        store_ontology(folder, list(NODES), Vocabularies(maps))
    return Graph(folder)


def misread(find, caplog):
    """The texts that `find`, which gives a code, takes wrongly or without saying so at the right level."""
    wrong = {}
    for level, cases in (("INFO", SURE), ("WARNING", LIKELY)):
        for code, text in ((code, text) for code, texts in cases.items() for text in texts):
            caplog.clear()
            with caplog.at_level("INFO", "kgbuild"):
                found = _outcome(find, text)
            if (found, [record.levelname for record in caplog.records]) != (code, [level]) or code not in caplog.text:
                wrong[text] = found, caplog.text
    return wrong | {text[:50]: said for text, offer in REFUSED.items() if offer not in (said := _outcome(find, text))}


def _outcome(find, text):
    try:
        return find(text)
    except InputError as error:
        return f"Error: {error}"
