"""Exploring a graph in Chromium, as someone who writes no Cypher would."""

import csv
from itertools import combinations

import pytest

from kgbuild.ontology.finding.name_words import words_of
from kgbuild.support.formulas import as_text
from tests.reporting.pages import choose, chosen, go_to, page_data, painted, table_columns
from tests.reporting.ward import FORMULA, GFR, GLUCOSE, KIDNEY, METFORMIN, NODES, RETINA, TYPE_2, ward_report

OF_TYPE_2 = [METFORMIN, GLUCOSE, KIDNEY, RETINA, FORMULA, GFR]


def names(*codes):
    return [NODES[code][0] for code in codes]


def listed(page):
    return table_columns(page)["Code"]


def found(page, typed):
    return page.evaluate("typed => matchesOf(typed).map(({ item }) => item.code)", typed)


def words(page, code):
    page.evaluate("code => explain(nodeOf.get(code))", code)
    return [text.replace("\xa0", " ") for text in page.locator("#explained .words p").all_text_contents()]


def label(page, start):
    line = next(line for line in painted(page) if line["text"].startswith(start))
    return (line["left"] + line["right"]) / 2, line["y"]


FIRST_MATCHES = {
    "diabetes": [TYPE_2, "PheCode:250", "PheCode:250.1"],
    "Diabetes mellitus": ["PheCode:250"],
    "diabetes type II": [TYPE_2],
    "diab ret": [RETINA],
    "formin": [METFORMIN],
    "menieres": ["PheCode:386.1"],
    "anaemia": ["PheCode:285"],
    "pneumonia": ["PheCode:480", "PheCode:480.1", "PheCode:519"],
    "pnuemonia": ["PheCode:480"],
    "furosamid": ["RXNORM:2"],
    "glucose": [GLUCOSE, "LOINC:2-6:high"],
    "diabetis": [TYPE_2],
    "heart attack": ["PheCode:411.2", "PheCode:411.9"],
    "T2DM": [TYPE_2],
    "chronic kidney disease": [KIDNEY],
    "loop diuretics": ["RXNORM:2"],
    "lasix": ["RXNORM:2"],
    "lasxi": ["RXNORM:2"],
    "lung fever": ["PheCode:480"],
    "water pills": ["RXNORM:2"],
    "ATC:C": ["RXNORM:2"],
    "PheCode:411": ["PheCode:411.9", "PheCode:411.2"],
    "E11.9": [TYPE_2],
    "icd-10 e119": [TYPE_2],
    "ICD10CM:E11.319": [RETINA],
    "E11": [TYPE_2, RETINA],
    "250.1": ["PheCode:250.1"],
    "250.10": [TYPE_2],
    "phecode 8.5": ["PheCode:008.5"],
    "rxcui:2": ["RXNORM:2"],
    "LOINC:1-8": [GLUCOSE],
}


def test_what_search_puts_first(ward):
    assert {typed: found(ward, typed)[: len(codes)] for typed, codes in FIRST_MATCHES.items()} == FIRST_MATCHES
    for typed in ("zzzz", "ICD9:E11.9", "E1.19", "01111222233", "(?*\\", "constructor", "kidney tumor " * 5000):
        assert found(ward, typed) == []


def test_the_page_reads_words_as_the_finder_does(ward):
    texts = [
        "Non-Hodgkin's lymphomas, stage IV",
        "Sulphonamide allergies",
        "HbA1c 6.5 \u00b5g",
        "Oedema of toes",
        "a_b™",
    ]
    texts += [name for name, _ in NODES.values()]
    assert ward.evaluate("texts => texts.map(wordsOf)", texts) == [list(words_of(text)) for text in texts]


def test_search_from_the_keyboard_says_why_a_code_matches(ward):
    for typed, reason in [
        ("e11.9", "From ICD10CM:E11.9"),
        ("Lasix", "Also called lasix"),
        ("metfromin", "“metformin”?"),
    ]:
        ward.fill("#search", typed)
        assert reason in ward.inner_text("#match-0")
    choose(ward, "metformin; zzzz; lasix")
    assert "No code matches “zzzz”" in ward.inner_text("#matches")
    ward.keyboard.press("Escape")
    assert ward.is_hidden("#matches")

    ward.focus("#download")
    ward.keyboard.type("/pneumonia")
    ward.keyboard.press("ArrowDown")
    assert ward.get_attribute("#search", "aria-activedescendant") == "match-1"
    ward.keyboard.press("Enter")
    assert chosen(ward) == ["Bacterial pneumonia"]
    choose(ward, "Old myocardial infarction; healed")
    assert chosen(ward) == names("PheCode:411.9")


def test_several_codes_show_what_they_share(ward):
    choose(ward, "diabetes; chronic renal")
    assert chosen(ward) == names(TYPE_2, KIDNEY)
    shown = table_columns(ward)
    assert shown["Code"] == [KIDNEY, RETINA, RETINA, GFR, GFR, METFORMIN, GLUCOSE, "RXNORM:2", FORMULA]
    assert "".join(shown["With"]) == "AABABAABA"
    assert ward.inner_text("#listed").startswith("9 edges. 2 neighbours are shared.")
    middle = label(ward, "A: Type 2")[0]
    assert all(label(ward, text)[0] < middle for text in ("SHARED BY A AND B", "Diabetic retinopathy", "Glomerular"))
    assert all(label(ward, text)[0] > middle for text in ("WITH A", "metformin", "WITH B", "furosemide"))

    ward.check("#shared")
    assert listed(ward) == shown["Code"][:5]
    ward.click("#add")
    choose(ward, "metformin")
    assert chosen(ward) == names(TYPE_2, KIDNEY, METFORMIN)
    assert GLUCOSE in listed(ward)
    ward.get_by_label("Take Type 2 diabetes out").click()
    ward.wait_for_function("() => view.chosen.length === 2")
    assert chosen(ward) == names(KIDNEY, METFORMIN)
    go_to(ward, "#" + "&".join(f"code=X:00{number}" for number in range(9)))
    assert (len(chosen(ward)), ward.inner_text("#notice")) == (8, "Only 8 codes can be shown together.")


def test_each_filter_narrows_the_table_and_the_drawing_and_is_kept_in_the_address(ward):
    assert listed(ward) == OF_TYPE_2
    for narrow, kept in [
        (lambda: ward.uncheck("[name=Lab]"), [METFORMIN, KIDNEY, RETINA, FORMULA]),
        (lambda: ward.select_option("[name=evidence]", "inferred"), [FORMULA, GFR]),
        (lambda: ward.select_option("[name=direct]", "yes"), [METFORMIN, KIDNEY]),
        (lambda: ward.select_option("[name=known]", "no"), OF_TYPE_2[1:]),
        (lambda: ward.fill("[name=patients]", "200"), OF_TYPE_2[:3]),
    ]:
        narrow()
        address = ward.evaluate("location.hash")
        assert listed(ward) == kept
        assert ward.evaluate("drawing.network.body.nodeIndices.length") == len(kept) + 1
        ward.dispatch_event("#clear", "click")
        assert listed(ward) == OF_TYPE_2
        go_to(ward, address)
        assert listed(ward) == kept
        go_to(ward, f"#code={TYPE_2}&evidence=odd&patients=many&Lab=&edge=%")
        assert listed(ward) == OF_TYPE_2


def test_clicking_through_and_going_back(ward):
    ward.mouse.click(*label(ward, "Chronic renal"))
    assert ward.inner_text("#explained h3") == NODES[KIDNEY][0]
    ward.mouse.dblclick(*label(ward, "Diabetic retinopathy"), delay=20)
    assert chosen(ward) == names(RETINA)
    ward.locator("#neighbours").get_by_role("link", name="Chronic renal").press("Enter")
    ward.wait_for_function("() => document.activeElement.id === 'chosen'")
    assert chosen(ward) == names(KIDNEY)
    ward.click("nav :text('Input')")
    ward.go_back()
    assert chosen(ward) == names(RETINA)
    ward.go_back()
    assert (chosen(ward), ward.inner_text("#explained h3")) == (names(TYPE_2), NODES[RETINA][0])


def test_an_edge_in_words(ward):
    assert words(ward, METFORMIN) == [
        "Observed. They are recorded together more often than chance explains, after allowing for all the pairs tested "
        "(q = 2.0e-7).",
        "400 patients have both within 30 days of each other: 50% of the 800 with “Type 2 diabetes”, and 80% of the "
        "500 with “metformin”.",
        "12 times as often as by chance. Their records meet 1,200 times, where chance would give about 100 among "
        "patients alike in sex and age. One patient can count many times. This is not a relative risk.",
        "Direct. Some of the association remains when the most closely related codes are allowed for. A common cause "
        "that has no code could still explain it.",
        "“Type 2 diabetes” tends to be recorded first: in 81% of the 50 patients whose first records of the two are on "
        "different days, by a median of 30 days. Order is not cause.",
        "Known pair. pairs.csv lists it as related (treats).",
    ]
    assert words(ward, GLUCOSE)[3].startswith("Not shown to be direct.")
    assert words(ward, RETINA)[3] == "Whether it is direct could not be tested."
    inferred, patients, count, new = words(ward, FORMULA)
    assert inferred.startswith("Inferred: only a lead.")
    assert patients == "No patient has both within 30 days of each other."
    assert count.startswith("Their records never meet, where chance would give under 0.01")
    assert new.startswith("New. pairs.csv does not list this pair, and has no pair of this graph's codes with")
    assert "times as often" not in " ".join(words(ward, GFR))
    assert ward.text_content("#missed li") == "Type 1 diabetes similar (PheCode-PheCode)"


@pytest.mark.parametrize(
    ("counting", "code", "sentence"),
    [
        ({"window": 5, "window_unit": "events"}, METFORMIN, "have both within 5 events of each other"),
        ({"encounter": "patient"}, METFORMIN, "have both at some time"),
        ({"unit": "patients"}, METFORMIN, "1,200 patients had both at some time"),
        ({"min_cell": 11}, FORMULA, "Seldom or never together. Counts below 11 were hidden."),
    ],
)
def test_the_words_follow_how_the_pairs_were_counted(ward, counting, code, sentence):
    swap = "counting => { const old = data.counting; data.counting = { ...old, ...counting }; return old; }"
    old = ward.evaluate(swap, counting)
    said = " ".join(words(ward, code))
    ward.evaluate(swap, old)
    assert sentence in said


def test_a_codes_classes_lead_to_their_members(ward):
    assert ward.inner_text("#chosen .classes") == "In Glands \u203a Diabetes mellitus"
    ward.click("#chosen :text('Glands')")
    assert ward.locator("#matches [role=option]").count() == 4
    assert "In the class Glands" in ward.inner_text("#match-0")


def test_the_download_is_the_table_shown_and_no_formula(ward):
    ward.uncheck("[name=Lab]")
    with ward.expect_download() as saved:
        ward.click("#download")
    with saved.value.path().open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert saved.value.suggested_filename == "neighbours-PheCode_250.2.csv"
    assert [(row["code2"], row["name2"]) for row in rows] == [
        (as_text(code), as_text(NODES[code][0])) for code in (METFORMIN, KIDNEY, RETINA, FORMULA)
    ]
    assert rows[0] == {
        **{"code1": TYPE_2, "name1": "Type 2 diabetes", "code2": METFORMIN, "name2": "metformin", "domain2": "RxNorm"},
        **{"evidence": "observed", "direct": "true", "known": "true", "known_as": "related (treats)"},
        **{"patients": "400", "count": "1200", "expected": "100", "pmi": "1.25", "z_score": "30", "log10_p": "-9.5"},
        **{"q_value": "2e-7", "first": TYPE_2, "first_share": "0.814", "median_days": "30"},
    }
    assert (rows[2]["direct"], rows[2]["first"]) == ("", "")
    with ward.expect_download() as saved:
        ward.click("#save-picture")
    assert saved.value.path().read_bytes().startswith(b"\x89PNG")


def test_the_page_guards_the_same_text_as_the_exports_do(ward):
    guarded = (
        "end => [...Array(65536).keys()].filter(n => asText(String.fromCharCode(n) + end).length > end.length + 1)"
    )
    for end in ("", "=1"):
        assert ward.evaluate(guarded, end) == [n for n in range(65536) if as_text(chr(n) + end) != chr(n) + end]


def test_a_long_table_is_filled_in_steps(ward):
    go_to(ward, "#code=X:hub")
    assert ward.locator("#neighbours tbody tr").count() == 100
    ward.dispatch_event("#more", "click")
    assert listed(ward) == [f"X:{number:03}" for number in range(120)]
    assert ward.is_hidden("#more")


@pytest.mark.parametrize("width", [360, 830, 1200])
def test_nothing_is_cut_off_and_no_labels_collide(ward, width):
    ward.set_viewport_size({"width": width, "height": 900})
    for address in ("#code=X:hub", f"#code={TYPE_2}&code={KIDNEY}&code=X:hub&between=yes"):
        go_to(ward, address)
        frame, lines = ward.locator("#network").bounding_box(), painted(ward)
        assert len(lines) > 20
        for line in lines:
            assert frame["x"] <= line["left"] < line["right"] <= frame["x"] + frame["width"]
            assert frame["y"] < line["y"] < frame["y"] + frame["height"]
        for one, other in combinations(lines, 2):
            assert abs(one["y"] - other["y"]) >= 13 or one["right"] < other["left"] or other["right"] < one["left"]
        for box in ("document.documentElement", "byId('neighbours').parentElement"):
            assert ward.evaluate(f"{box}.scrollWidth <= {box}.clientWidth")


def test_a_labs_label_is_shortened_but_stays_distinct(ward):
    drawn = " ".join(line["text"] for line in painted(ward))
    assert "Glucose [Mass/volume], high" in drawn
    assert "… low" in drawn
    assert NODES[GFR][0] in table_columns(ward)["Name"]


def test_an_identifier_in_a_map_does_not_reach_the_page(tmp_path):
    (tmp_path / "maps").mkdir()
    (tmp_path / "maps/own.csv").write_text(f"code,target\nour sugar,{TYPE_2}\nsee MRN7700123,{TYPE_2}\n")
    report = ward_report(tmp_path)
    assert ["Local", TYPE_2, "\nour sugar"] in page_data(report)["terms"]["sources"]
    assert b"7700123" not in report.read_bytes()
