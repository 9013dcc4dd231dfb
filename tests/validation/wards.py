"""Invented stays, each for one of twelve diseases, whose kinds are never recorded together."""

import numpy as np
import pandas as pd

DISEASES, KINDS = range(100, 112), range(1, 5)
TREE = [(f"PheCode:{each}.{kind}", f"PheCode:{each}") for each in DISEASES for kind in KINDS] + [
    (f"PheCode:{each}", f"Organ:{each // 4}") for each in DISEASES
]
CHECK_QUERIES = {"distances", "misplaced", "contradicted", "unlisted", "local_codes"}
NAMES = {"LOINC:100-0": "Sodium [Moles/volume] in Serum", "LOINC:101-0": "Sodium [Moles/volume] in Urine"}
NAMES |= {"LOINC:102-0": "Ferritin in Serum", "Lab:7": "Sodium", "Lab:8": "Tube held"}


def stays(patients=4000):
    """A disease brings its own drug and test. Lab:7 is recorded in place of LOINC:101-0 in half of the stays.

    Two common drugs have nothing to do with any disease, and two more are used in place of each other.
    """
    rng, rows = np.random.default_rng(0), []
    for patient in range(patients):
        disease = rng.choice(DISEASES)
        test = "Lab:7" if disease == 101 and rng.random() < 0.5 else f"LOINC:{disease}-0"
        usual = [f"RXNORM:{disease}", f"CCS:{disease}", test, f"CCS:{disease // 4}"]
        codes = [f"PheCode:{disease}.{rng.choice(KINDS)}", *(code for code in usual if rng.random() < 0.7)]
        codes += [code for code in ("RXNORM:1", "RXNORM:2") if rng.random() < 0.5]
        codes += [rng.choice(["RXNORM:3", "RXNORM:4"])] + ["Lab:8"] * (rng.random() < 0.1)
        rows += [(f"MRN77{patient:05}", 0, str(code)) for code in codes]
    return pd.DataFrame(rows, columns=["patient", "day", "code"])
