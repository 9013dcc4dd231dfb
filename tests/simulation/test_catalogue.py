import re
import tomllib
from importlib.resources import files

import pandas as pd

from kgbuild.codes import domain_of, normalise_code
from kgbuild.simulation.catalogue import read_catalogue


def test_every_code_has_one_spelling_and_a_name_of_its_own():
    table = tomllib.loads(files("kgbuild.simulation").joinpath("catalogue.toml").read_text(encoding="utf-8"))
    groups = [table["background"], *table["conditions"]]
    named = {(code, name) for group in groups for code, name, _ in group["codes"]}
    codes, names = map(set, zip(*named, strict=True))
    assert len(named) == len(codes) == len(names)
    assert {normalise_code(code) for code in codes} == codes
    assert {domain_of(code) for code in codes} == {"PheCode", "RxNorm", "CCS", "Lab"}


def test_background_codes_belong_to_no_condition():
    catalogue = read_catalogue()
    assert all(catalogue.background.keys().isdisjoint(condition.shares) for condition in catalogue.conditions)


def published_names(vocab):
    def read(name):
        return pd.read_csv(vocab / f"{name}.csv.gz", dtype=str)

    phecodes, labs = read("pheinfo"), read("labevents_to_loinc")
    drugs = read("rxcui_to_ingredient").query("in_tty == 'IN'")
    procedures = read("code_dictionary_freq").query("feature_id.str.startswith('CCS:')")
    return {
        **dict(zip("PheCode:" + phecodes.phecode, phecodes.description, strict=True)),
        **dict(zip("RXNORM:" + drugs.in_rxcui, drugs.in_name, strict=True)),
        **dict(zip(labs.object_id.str.upper(), labs.object_label, strict=True)),
        **dict(zip(procedures.feature_id, procedures.feature_desc, strict=True)),
    }


def stems(name):
    return {word[:5] for word in re.findall(r"[a-z0-9]{3,}", name.lower())} - {"the", "and", "with"}


def test_codes_and_names_agree_with_the_published_vocabularies(public_data):
    published, names = published_names(public_data / "vocab"), read_catalogue().names
    assert names.keys() - published.keys() == set()
    for code, name in names.items():
        if domain_of(code) == "RxNorm":
            assert name.lower() == published[code].lower()
        else:
            # The catalogue's names are plainer than the published ones, so ask only for a third of their words.
            assert 3 * len(stems(name) & stems(published[code])) >= len(stems(name)), (name, published[code])
