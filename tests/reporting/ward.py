"""A graph whose every name and number is set by hand, and invented maps for it."""

import shutil

import kgbuild
from benchmarks.report import write_random_graph
from kgbuild.codes import domain_of
from tests.database.graphs import write_graph

TYPE_2, KIDNEY, METFORMIN, RETINA = "PheCode:250.2", "PheCode:585.3", "RXNORM:1", "PheCode:250.7"
GLUCOSE, GFR, FORMULA = "LOINC:1-8:high", "LOINC:3-4:low", "=X"
NODES = {
    "PheCode:250": ("Diabetes mellitus", 1000),
    "PheCode:250.1": ("Type 1 diabetes", 90),
    TYPE_2: ("Type 2 diabetes", 800),
    RETINA: ("Diabetic retinopathy", 40),
    "PheCode:253.3": ("Diabetes insipidus", 12),
    "PheCode:008.5": ("Bacterial enteritis", 20),
    "PheCode:285": ("Other anemias", 30),
    "PheCode:386.1": ("Ménière's disease", 15),
    "PheCode:411.2": ("Myocardial infarction", 100),
    "PheCode:411.9": ("Old myocardial infarction; healed", 300),
    "PheCode:480": ("Pneumonia", 50),
    "PheCode:480.1": ("Bacterial pneumonia", 70),
    "PheCode:519": ("Cough without pneumonia", 500),
    KIDNEY: ("Chronic renal failure [CKD]", 400),
    METFORMIN: ("metformin", 500),
    "RXNORM:2": ("furosemide", 200),
    GLUCOSE: ("Glucose [Mass/volume] in Serum or Plasma, high", 600),
    "LOINC:2-6:high": ("Glucose [Moles/volume] in Serum or Plasma, high", 60),
    GFR: (
        "Glomerular filtration rate/1.73 sq M.predicted among non-blacks and others [Volume Rate/Area] in Serum, "
        "Plasma or Blood by Creatinine-based formula (MDRD), low",
        350,
    ),
    FORMULA: (' @SUM(1), "ü"\nnext', 10),
    "X:hub": ("Hub", 10),
    **{
        f"X:{number:03}": (f"Spoke {number} with a name that is long enough for two lines", 10) for number in range(120)
    },
}
_FIELDS = ("source", "target", "evidence", "direct", "z_score", "patients", "count", "expected")
_EDGES = [
    (TYPE_2, METFORMIN, "observed", True, 30, 400, 1200, 100),
    (GLUCOSE, TYPE_2, "observed", False, 20, 300, 900, 360),
    (TYPE_2, KIDNEY, "observed", True, 10, 200, 200, 50),
    (TYPE_2, RETINA, "observed", None, 6, 40, 45, 3),
    (FORMULA, TYPE_2, "inferred", False, 50, 0, 0, 0.004),
    (GFR, KIDNEY, "observed", True, 25, 250, 700, 70),
    (GFR, TYPE_2, "inferred", False, 5, 9, 12, 6),
    (KIDNEY, "RXNORM:2", "observed", False, 9, 80, 90, 30),
    (RETINA, KIDNEY, "observed", False, 7, 20, 22, 2),
    (GLUCOSE, METFORMIN, "observed", False, 8, 100, 150, 50),
    *((f"X:{number:03}", "X:hub", "observed", False, 200 - number, 5, 5, 1) for number in range(120)),
]
_ORDER = {"source": TYPE_2, "target": METFORMIN, "patients": 50, "share": 0.814, "median_days": 30.0, "q_value": 0.01}
FILES = {
    "pairs.csv": "code1,code2,relation,category\n"
    f"{METFORMIN},{TYPE_2},related,treats\n{TYPE_2},PheCode:250.1,similar,\n",
    "maps/icd9.csv": "ICD9,ICD9 String,PheCode\n250.10,Sugar trouble,250.2\n486,Lung fever,480\n411,Heading,411\n",
    "maps/icd10.csv": "icd10cm,phecode\nE11.9,250.2\nE11.319,250.7\n",
    "maps/names.csv": "phecode,phenotype,category\n250,Diabetes mellitus,glands\n411,Ischemic heart disease,heart\n",
    "maps/atc.csv": "in_rxcui,atc4,atc4_name,atc5\n2,C03CA,Water pills,C03CA99\n",
    "maps/RXNCONSO.RRF": "2|ENG||||||||||RXNORM|IN|2|furosemide||||\n3|ENG||||||||||RXNORM|BN|3|Lasix||||\n",
    "maps/RXNREL.RRF": "2||CUI|RN|3||CUI|tradename_of|||RXNORM||||||\n",
    "maps/ndc.csv": "ndc,ingredient_rxcui\n01111222233,2\n",
}


def ward_report(folder):
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    nodes = [
        {"code": code, "domain": domain_of(code), "name": name, "patients": count, "events": 9, "embedding": [1.0]}
        for code, (name, count) in sorted(NODES.items())
    ]
    same = {"pmi": 1.25, "log10_p": -9.5, "q_value": 2e-7}
    edges = [dict(zip(_FIELDS, edge, strict=True)) | same for edge in sorted(_EDGES)]
    manifest = kgbuild.Graph(write_random_graph(folder / "graph", len(nodes), 1)).manifest
    for name in ("count", "patients", "own_count", "own_baseline"):
        shutil.copy(folder / "graph/pairs/std_error.npy", folder / f"graph/pairs/{name}.npy")
    kept = {key: value for key, value in manifest.items() if key not in ("edges", "precedes")}
    kept["settings"] |= {"alternative": "greater", "floor": 0.001, "window": 30, "window_unit": "days"}
    graph = write_graph(
        folder / "graph", nodes, edges, [_ORDER], **kept, strata={"columns": ["sex", "age"], "strata": 4}
    )
    return kgbuild.report(graph, pairs=folder / "pairs.csv", maps=folder / "maps")
