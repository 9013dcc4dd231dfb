"""Invented files in place of the open tables."""

import gzip
import hashlib
import zipfile
from dataclasses import replace

import pandas as pd

from kgbuild.vocab.open_tables import PACKAGES

REAL = dict(PACKAGES)

# Substances and brands, then products, as RxNorm would label them.
SUBSTANCES = """
1 Zorolol|2 zorolol tartrate|3 Zorex|4 Quinazide|5 Zorex Plus|6 Sodium Chloride|7 Glucose|8 Water|9 Keproate|
10 Dikeprex Sodium|11 Keprol|12 Oldarin, porcine|13 Oldarin|14 Potassium Chloride|15 Coldaway|16 Phosphorus|
17 Vitamin Q|18 Vitamin Q 2|19 Tough|20 Acetaminophen
"""
PRODUCTS = """
101 Zorolol Oral Tablet|102 Zorolol Oral Tablet [Zorex]|103 zorolol tartrate 50 MG Oral Tablet [Zorex]|
104 Quinazide / Zorolol Oral Tablet [Zorex Plus]|105 24 HR Quinazide 5 MG / zorolol tartrate 50 MG Oral Tablet|
106 Sodium Chloride Injectable Solution|107 Glucose / Sodium Chloride Injectable Solution|
108 Water Irrigation Solution|109 Keproate Oral Tablet [Keprol]|
110 Dikeprex Sodium 250 MG Oral Tablet [Keprol]|111 Oldarin, porcine Injectable Product|
112 Oldarin, porcine 100 UNT/ML Injectable Solution|113 Potassium Chloride Pill|
114 Zorolol Oral Solution [Coldaway]|115 Quinazide Oral Solution [Coldaway]|116 Phosphorus Oral Tablet|
117 Vitamin Q Pill|118 Vitamin Q 2 Pill|
119 {21 (Quinazide 5 MG Oral Tablet) / 7 (Keproate 1 MG Oral Tablet) } Pack|120 Zorex Pill|
121 Quinazide Topical Gel [Tough]|122 Acetaminophen Pill
"""
DIRECTORY = """ndc,rxcui,atc4,atc4_name,in_rxcui,in_tty,in_name,in_synonym,atc5
1111-2222-33,103,C07AB,Blockers,1,IN,zorolol,,C07AB99
1111-2222-33,103,S01ED,Eye blockers,1,IN,zorolol,,S01ED99
11111-222-33,112,B01AB,Thinners,13,IN,oldarin,,B01AB99
22222-333-44,900,B01AB,Thinners,90,IN,newximab,,
22222-333-44,900,B01AB,Thinners,91,MIN,newximab / oldarin,,
55555-555-55,950,,,51,IN,antigen A,,
55555-555-55,950,,,52,IN,antigen B,,
55555-555-55,950,,,53,IN,antigen C,,
55555-555-55,950,,,1,IN,zorolol,,
"""
FDA = """PRODUCTNDC,PRODUCTTYPENAME,PROPRIETARYNAME,PROPRIETARYNAMESUFFIX,MARKETINGCATEGORYNAME,SUBSTANCENAME
3333-4444,HUMAN PRESCRIPTION DRUG,Zoquin,,NDA,ZOROLOL TARTRATE; QUINAZIDE
3333-5555,HUMAN PRESCRIPTION DRUG,Halfknown,,NDA,QUINAZIDE; MYSTERINE
3333-6666,HUMAN OTC DRUG,Sleep,,OTC MONOGRAPH FINAL,QUINAZIDE
"""
SYNONYMS = {"199": "QZD 5 MG Pill|QZD 5 MG Tab|QZD 5 MG|QZ 5 MG|QZ 5 MG Tab|QZ 5 MG Pill"}


def only(monkeypatch, *packages):
    # Backwards, so that they are put back in their order.
    for name in reversed(list(PACKAGES)):
        monkeypatch.delitem(PACKAGES, name)
    for package in packages:
        monkeypatch.setitem(PACKAGES, package.name, package)


def pinned(name, folder, content):
    """The real package's record, for this content. The file is put where its repository would have it."""
    package = REAL[name]
    path = folder / package.folder / package.file_name
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix in (".zip", ".whl"):
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr(next(iter(package.members), "map.csv"), content)
    else:
        path.write_bytes(gzip.compress(content.encode()) if path.suffix == ".gz" else content.encode())
    return replace(package, sha256=hashlib.sha256(path.read_bytes()).hexdigest(), members=package.members[:1])


def pin_drugs(monkeypatch, folder):
    """Offline, with the folder as the mirror."""
    concepts = [
        (f"rxnorm/{code}", label, SYNONYMS.get(code, ""), kind)
        for kind, listed in (("T121", SUBSTANCES), ("T200", PRODUCTS + "|199 Quinazide 5 MG Oral Tablet"))
        for code, label in (each.strip().split(" ", 1) for each in listed.split("|"))
    ]
    labels = pd.DataFrame(concepts, columns=["Class ID", "Preferred Label", "Synonyms", "Semantic Types"])
    contents = {
        "ndc-directory": DIRECTORY,
        "rxnorm-2015": labels.to_csv(index=False),
        "ndc-older": "{'04444555566': u'110', 'idx': u'1', '04444555577': u'99999'}",
        "pharmpy": FDA.replace(",", "\t"),
    }
    packages = [pinned(name, folder, content) for name, content in contents.items()]
    for package in packages:
        (folder / package.folder / package.file_name).rename(folder / package.file_name)
    only(monkeypatch, *packages)
    monkeypatch.setenv("KGBUILD_MIRROR", str(folder))
