import gzip
import sys

import numpy as np
import pandas as pd
import pytest

import kgbuild
from kgbuild import InputError
from kgbuild.support.progress import silent
from kgbuild.validation.embedding_files import read_embeddings
from kgbuild.validation.text_encoder import encode_names
from tests.advice.user import advice, cannot_follow

NODES = pd.DataFrame({"code": ["CCS:1", "Other lab:a b", "PheCode:008.5"]})
VECTORS = pd.DataFrame([[0.5, -1.25], [7, 8], [3, 1e-5]], ["phecode:8.5", "CCS:9", "Other lab:a b"], ["v1", "v2"])
CODED = VECTORS.reset_index(names="code")
WORD2VEC = "3 2\nphecode:8.5 0.5 -1.25 \nCCS:9 7 8\nOther lab:a b 3 1e-5\n\n"


@pytest.mark.parametrize(
    "write",
    [
        lambda path: path.write_text(WORD2VEC),
        lambda path: path.write_text(WORD2VEC, encoding="utf-16", newline="\r\n"),
        lambda path: path.write_bytes(gzip.compress(WORD2VEC.encode("utf-8-sig"))),
        lambda path: VECTORS.to_csv(path),
        lambda path: VECTORS.to_csv(path, sep=";", decimal=","),
        lambda path: VECTORS.to_parquet(path),
        lambda path: CODED.assign(name="x", frequency=9, icd10=4).to_csv(path),
        lambda path: CODED.set_axis(["code", 0, 1], axis=1).to_csv(path),
        lambda path: CODED.assign(embedding=VECTORS.values.tolist(), v1=0).to_parquet(path),
    ],
)
def test_every_format_gives_the_same_vectors(tmp_path, write):
    write(tmp_path / "vectors")
    assert read_embeddings(tmp_path / "vectors", NODES).tolist() == [[0, 0], [3, 1e-5], [0.5, -1.25]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 2\nCCS:1 1 2\n", "has 1 vectors, and its first line says 2"),
        ("2 2\nCCS:1 1 2\nCCS:2 1\n", "line 3: expected a code and 2 numbers"),
        ("2 2\nCCS:2 1 2\nCCS:1 0.5 1 2\n", "line 3: expected a code and 2 numbers"),
        ("code,v1,v2\nCCS:1,1,2\nccs:1,1,3\n", "two different vectors for 'CCS:1'"),
        ("code,v1,v2\nCCS:1,1,\n", "line 2: '' in `v2`"),
        ("code,v1,v2\n", "none of the graph's codes"),
        ("id,v1,v2\nCCS:1,1,2\n", "no `code`"),
    ],
)
def test_a_bad_file(tmp_path, text, message):
    (tmp_path / "vectors").write_text(text)
    with pytest.raises(InputError, match=message):
        read_embeddings(tmp_path / "vectors", NODES)


GOOD_TEXT, GOOD_TABLE = "1 2\nCCS:1 1 2\n", "code,v1,v2\nCCS:1,1,2\n"


@pytest.mark.parametrize(
    ("message", "faulty", "cure"),
    [
        (advice("its first line says ... Copy or export it again"), "2 2\nCCS:1 1 2\n", "2 2\nCCS:1 1 2\nCCS:2 3 4\n"),
        (advice("if this is binary word2vec, save it as text"), "1 2\nCCS:1 \x01\x02\x03\x04\n", GOOD_TEXT),
        (advice("missing or infinite value. Mend or remove its row"), "1 2\nCCS:1 nan 2\n", GOOD_TEXT),
        (advice("has two different vectors for ... Keep one"), GOOD_TABLE + "ccs:1,1,3\n", GOOD_TABLE),
        (advice("Write it like -1234.5"), "code,v1,v2\nCCS:1,1,two\n", GOOD_TABLE),
        (advice("Spell them as it does, such as"), "code,v1,v2\n1,1,2\n", GOOD_TABLE),
        (advice("Name the vectors' columns so"), "code,patients,events\nCCS:1,1,2\n", GOOD_TABLE),
        (advice("Give all one length"), [[1.0, 2], [3.0]], [[1.0, 2], [0.0, 0]]),
    ],
)
def test_each_cure_gives_the_vector(tmp_path, message, faulty, cure):
    def read(content):
        if isinstance(content, str):
            (tmp_path / "vectors").write_text(content)
        else:
            NODES[:2].assign(embedding=content).to_parquet(tmp_path / "vectors")
        return read_embeddings(tmp_path / "vectors", NODES).tolist()

    with pytest.raises(InputError, match=message):
        read(faulty)
    assert read(cure) == [[1, 2], [0, 0], [0, 0]]


@pytest.mark.parametrize("lacking", [0, 4])
def test_every_score_is_judged_on_the_same_pairs(graph, pairs, known_rows, tmp_path, caplog, lacking):
    graph.nodes[lacking:].to_parquet(path := tmp_path / "cosine.parquet")
    result = kgbuild.validate(graph, pairs, compare=path)
    own, theirs = (result.table[result.table["score"] == name].drop(columns="score") for name in ("cosine", str(path)))
    assert own.reset_index(drop=True).equals(theirs.reset_index(drop=True))

    absent = set(graph.nodes["code"][:lacking])
    assert not absent & {*result.scores["source"], *result.scores["target"]}
    assert result.not_compared == sum(bool(absent & set(row)) for row in known_rows)
    assert ("no vector for 4 of the graph's 27 codes" in caplog.text) == bool(lacking)
    assert bool(advice("Set aside ... pairs for want of a vector").search(caplog.text)) == bool(lacking)


NAMED = pd.DataFrame(
    {"code": list("abcd"), "name": ["Type 2 diabetes", "b", "Fracture of the neck of the femur", "Type 1 diabetes"]}
)


def test_a_model_needs_names_and_the_extra(graph, pairs, write_pairs, tmp_path, monkeypatch):
    with pytest.raises(InputError, match=advice("the graph has none. Build it with --dictionary")):
        kgbuild.validate(graph, pairs, compare_model="any")
    names = write_pairs([(code, f"Name of {code}") for code in graph.nodes["code"]], ("code", "name"))
    named = kgbuild.build(graph.path.with_name("events.csv"), tmp_path / "g", dictionary=names, min_patients=1, folds=1)
    assert named.nodes["name"].tolist() == ("Name of " + graph.nodes["code"]).tolist()
    monkeypatch.setitem(sys.modules, "torch", None)
    install = cannot_follow("run: pip install '.[text]'", "a test must not change its own environment")
    with pytest.raises(InputError, match=install):
        kgbuild.validate(named, pairs, compare_model="any")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_bert_embeds_each_name_as_it_would_alone(tmp_path):
    transformers = pytest.importorskip("transformers", reason="needs the `text` extra")
    model = "google-bert/bert-base-uncased"
    vectors = encode_names(model, NAMED, silent)
    assert not vectors[1].any()
    alone = transformers.pipeline("feature-extraction", model, device="cpu")
    for place in (0, 2, 3):
        np.testing.assert_allclose(vectors[place], np.mean(alone(NAMED["name"][place])[0], axis=0), atol=1e-4)

    alone.save_pretrained(tmp_path / "SapBERT")
    first_token = encode_names(str(tmp_path / "SapBERT"), NAMED, silent)[0]
    np.testing.assert_allclose(first_token, alone(NAMED["name"][0])[0][0], atol=1e-4)
    with pytest.raises(InputError, match=advice("Cannot load the model ... a folder that holds the model")):
        encode_names(str(tmp_path), NAMED, silent)
    alone.tokenizer.pad_token = None  # As in models that generate text.
    alone.tokenizer.save_pretrained(tmp_path / "SapBERT")
    with pytest.raises(InputError, match=advice("is not a text encoder. Give a model like BERT")):
        encode_names(str(tmp_path / "SapBERT"), NAMED, silent)
