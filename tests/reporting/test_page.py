"""The report in Chromium, offline and without WebGL."""

from urllib.parse import quote

import pytest

import kgbuild
from kgbuild.reporting import neighbours
from tests.database.graphs import OLD_GRAPH
from tests.reporting.pages import (
    AWKWARD_CODE,
    NAMES,
    build_clinic,
    choose,
    chosen,
    go_to,
    neighbours_of,
    painted,
    table_columns,
    table_rows,
    traces,
    with_kinds,
)
from tests.samples import write_rows

ALZHEIMERS = "PheCode:290.11"


def test_every_section_shows_the_graphs_own_numbers(clinic_page, clinic, known_pairs):
    page, manifest = clinic_page(), clinic.manifest
    assert page.evaluate("document.createElement('canvas').getContext('webgl')") is None
    assert [trace["name"] for trace in traces(page, "map")] == ["Other codes", "Diagnoses", "Drugs"]
    assert page.locator("#map .point").count() == manifest["nodes"]
    assert traces(page, "spectrum")[0]["y"] == manifest["eigenvalues"][: manifest["eigenvalues_kept"]]
    decoys = manifest["decoys"]["decoy_z_histogram"]
    assert traces(page, "z")[1]["y"] == [count / sum(decoys) for count in decoys]
    assert sum(traces(page, "domains")[0]["x"]) == manifest["edges"]
    rows = {label: number for label, number, _ in table_rows(page, "#rows")}
    assert (rows["Read"], rows["Dropped: duplicate"], rows["Dropped: rare code"]) == ("12,602", "1", "1")

    assert "the graph lacks: 1." in page.inner_text("#validation")
    table = kgbuild.validate(clinic, known_pairs).table.query("relation == 'similar'")
    shown = table_rows(page, "#table-similar tbody")
    assert [row[:2] for row in shown] == [["7", "1"], ["<i>group</i> a", "3"], ["average", "4"]]
    figures = [f"{value:.3f}" for value in table[["auc", "power"]].to_numpy().ravel()]
    assert [cell[:5] for row in shown for cell in row[2:]] == figures
    average = traces(page, "roc-similar")
    page.select_option("#category-similar", "7")
    assert [trace["name"] for trace in average] == table["score"].unique().tolist()
    assert traces(page, "roc-similar") != average


def test_a_codes_table_and_charts_match_its_edges(clinic_page, clinic):
    page, edges = clinic_page(ALZHEIMERS), neighbours_of(clinic, ALZHEIMERS)
    shown = table_columns(page)
    assert len(edges) == 3
    assert (shown["Name"], shown["Code"]) == ([NAMES[code] for code in edges["other"]], edges["other"].tolist())
    assert (shown["PMI"], shown["Count"]) == ([f"{x:.2f}" for x in edges["pmi"]], [f"{x:,}" for x in edges["count"]])
    assert [float(cell.lstrip("<")) for cell in shown["q"]] == pytest.approx(edges["q_value"].tolist(), 0.05, 1e-300)
    for axis, values in {"x": edges["pmi"], "y": -edges["log10_p"]}.items():
        plotted = [value for trace in traces(page, "evidence") for value in trace[axis]]
        assert sorted(plotted) == pytest.approx(sorted(values))

    for heading, column, first_click in [("Neighbour", "Name", False), ("PMI", "PMI", True)]:
        page.locator("#neighbours").get_by_role("button", name=heading).focus()
        for order in (
            sorted(shown[column], reverse=first_click),
            sorted(shown[column], reverse=not first_click),
            shown[column],
        ):
            page.keyboard.press("Enter")
            assert table_columns(page)[column] == order


def test_an_old_graph_shows_its_tests_and_no_kinds(visit, tmp_path):
    graph = kgbuild.Graph(OLD_GRAPH)
    page, edges = visit(kgbuild.report(graph, tmp_path / "old.html"), "#code=X:b0"), neighbours_of(graph, "X:b0")
    shown = table_columns(page)
    assert list(shown) == ["Name", "Code", "Count", "PMI", "z", "p", "q"]
    assert (shown["Code"], shown["z"]) == (edges["other"].tolist(), [f"{z:.1f}" for z in edges["z_score"]])
    for heading in "pq":
        assert list(map(float, shown[heading])) == pytest.approx(edges[f"{heading}_value"].tolist(), 0.05, 0)
    assert page.locator("#filters select, #held-out, #strata").count() == 0
    assert "The pair's own count was not tested." in page.inner_text("#explained")


def test_the_mark_stays_on_its_point_when_the_map_is_zoomed(visit, clinic_report):
    page = visit(clinic_report, "#code=RXNORM:135447")
    assert page.evaluate("typeof Plotly") == "undefined"
    point = page.locator("#map .scatterlayer .point").last
    mark = page.locator("#mark .annotation-arrow-g path").last

    def centre(locator):
        box = locator.bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    traces(page, "map")
    x, y = centre(point)
    assert centre(mark) == pytest.approx((x, y), abs=1)
    page.mouse.move(x - 15, y - 15)
    page.mouse.down()
    page.mouse.move(x + 60, y + 60, steps=3)
    page.mouse.up()
    assert centre(point) != pytest.approx((x, y), abs=5)
    assert centre(mark) == pytest.approx(centre(point), abs=1)

    choose(page, "X:c0")
    traces(page, "map")
    page.wait_for_timeout(500)  # Plotly takes a press within 300 ms of the drag's for a double click.
    page.mouse.move(*centre(point))
    page.wait_for_selector("#map .hovertext")
    page.mouse.click(*centre(point))
    assert chosen(page) == ["Donepezil"]


def test_names_stay_text(clinic_page):
    page = clinic_page(ALZHEIMERS)
    page.goto(f"{page.url.partition('#')[0]}#code={quote(AWKWARD_CODE)}")
    page.wait_for_selector("#chosen :has-text('{{ 7 }}')")
    assert page.text_content("h1") == "<b>A & E</b>"
    assert chosen(page) == [NAMES[AWKWARD_CODE]]
    names = [NAMES[code] for code in ("X:a1", "X:a2", "X:a3")]
    assert sorted(table_columns(page)["Name"]) == sorted(names)
    # The drawing breaks long lines, so compare without white space.
    drawn = "".join("".join(line["text"].split()) for line in painted(page))
    assert all("".join(name.split()) in drawn for name in [*names, NAMES[AWKWARD_CODE]])
    page.get_by_label(f"In words: {NAMES['X:a1']}").click()
    for text in (NAMES["X:a1"], NAMES[AWKWARD_CODE], "similar (<i>group</i> a)"):
        assert text in page.inner_text("#neighbours .opened")
    traces(page, "map")
    assert page.text_content("#mark .annotation-text") == NAMES[AWKWARD_CODE]
    page.fill("#search", "<b>")
    assert page.text_content("#matches li").startswith(NAMES["X:a2"])
    page.keyboard.press("Shift+Enter")
    assert chosen(page) == [NAMES[AWKWARD_CODE], NAMES["X:a2"]]
    go_to(page, f"#code={quote('<img src=x>')}")
    assert page.inner_text("#notice") == "This graph has no code <img src=x>. Try the search."


def test_the_shown_cypher_fetches_the_shown_neighbours(clinic_page, neo4j_api, clinic):
    page = clinic_page(AWKWARD_CODE)
    kgbuild.load(clinic)
    fetched = kgbuild.query(page.text_content("#cypher"))
    assert len(fetched) == 3
    assert fetched[["name", "code"]].to_dict("list") == {
        key.lower(): table_columns(page)[key] for key in ("Name", "Code")
    }
    go_to(page, f"#code={quote(AWKWARD_CODE)}&code={ALZHEIMERS}")
    assert sorted(kgbuild.query(page.text_content("#cypher"))["code"]) == sorted(table_columns(page)["Code"])


def test_the_policy_stops_requests_yet_lets_a_chart_be_saved(clinic_page):
    page = clinic_page()
    traces(page, "spectrum")
    page.hover("#spectrum")
    with page.expect_download() as saved:
        page.locator("#spectrum .modebar-btn").first.click()
    assert saved.value.path().read_text("utf-8").startswith("<svg")
    assert clinic_page.faults == []
    assert page.evaluate("fetch('data:,').then(() => 'allowed', () => 'refused')") == "refused"
    assert "Content Security Policy" in clinic_page.faults[0]
    clinic_page.faults.clear()


def test_tiny_p_values_are_written_from_their_logarithm(clinic_page):
    shown = {-1.30103: "0.050", -3.5: "3.2e-4", -5.001: "1.0e-5", -1234.5: "3.2e-1235", -2e6: "~1e-2000000"}
    shown[float("-inf")] = "<1e-300"
    assert clinic_page().evaluate("values => values.map(probability)", list(shown)) == list(shown.values())


def test_kinds_of_evidence_and_their_checks(visit, clinic, tmp_path):
    observed = {"edges": 1500, "checked": 1200, "false_share": 0.012, "ratio": 6.54, "weakest_fifth_ratio": 2.1}
    inferred = {"edges": 3, "checked": 0, "false_share": None, "ratio": None, "weakest_fifth_ratio": None}
    check = {"fitted_folds": 6, "tested_folds": 6, "observed": observed, "inferred": inferred}
    graph = with_kinds(clinic, tmp_path / "g", held_out=check, strata={"columns": ["sex", "<b>site"], "strata": 22})
    page = visit(kgbuild.report(graph), f"#code={ALZHEIMERS}")
    codes = neighbours_of(graph, ALZHEIMERS)["other"].tolist()
    expected = {
        "Code": codes,
        "Evidence": ["observed", "observed", "inferred"],
        "Direct": ["no", "yes", ""],
        "Patients": ["1,200", "9", "0"],
        "Expected": ["1,234", "0.52", "<0.01"],
        "Order": ["later 81%", "earlier 100%", ""],
    }
    shown = table_columns(page)
    assert {heading: shown[heading] for heading in expected} == expected
    assert page.inner_text("#key").splitlines() == ["Observed", "Observed and direct", "Inferred"]

    for kind, kept in [("inferred", codes[2:]), ("observed", codes[:2])]:
        page.select_option("[name=evidence]", kind)
        assert table_columns(page)["Code"] == kept
        symbols = [each for trace in traces(page, "evidence") for each in trace["marker"]["symbol"]]
        assert symbols == ["diamond" if kind == "inferred" else "circle"] * len(kept)

    assert table_rows(page, "#held-out tbody") == [
        ["Observed", "1,500", "1,200", "1.2%", "6.5", "2.1"],
        ["Inferred", "3", "0", "Too few to check", "", ""],
    ]
    assert "Adjusted for sex, <b>site, in 22 strata." in page.inner_text("#strata")
    assert "False when held out, observed\n1.2%" in page.inner_text("header")


def test_a_cut_list_says_so(visit, clinic, tmp_path, monkeypatch):
    monkeypatch.setattr(neighbours, "MOST_EDGES", 1)
    edges = neighbours_of(clinic, "X:c0")
    page = visit(kgbuild.report(clinic, tmp_path / "cut.html"), "#code=X:c0")
    shown = table_columns(page)["Code"]
    assert shown[0] == edges["other"].iloc[0]
    assert len(shown) < len(edges) == 3
    assert "The graph has 3, but this file keeps only the 1 strongest in each domain" in page.inner_text("#listed")


def test_negative_eigenvalues_and_associations_are_marked(visit, tmp_path):
    graph = build_clinic(tmp_path, method="knit", alternative="two-sided", rank=12)
    page = visit(kgbuild.report(graph))
    negative = traces(page, "spectrum")[1]
    assert negative["marker"]["symbol"] == "circle-open"
    assert negative["y"] == [-value for value in graph.manifest["eigenvalues"] if value < 0] != []
    assert "Less often than chance" in page.inner_text("#key")
    assert page.locator(".warnings li").all_text_contents() == graph.manifest["warnings"]


def test_two_codes_with_rank_zero_and_no_edge(visit, tmp_path):
    rows = [(patient, day, "AB"[(patient >> day) % 2]) for patient in range(64) for day in range(6)]
    graph = kgbuild.build(write_rows(tmp_path / "events.csv", rows), tmp_path / "graph", rank_threshold=1e6)
    pairs = write_rows(tmp_path / "pairs.csv", [("A", "B", "related")], ("code1", "code2", "relation"))
    assert [graph.manifest[key] for key in ("nodes", "rank", "edges")] == [2, 0, 0]
    page = visit(kgbuild.report(graph, pairs=pairs))
    choose(page, "B")
    assert (chosen(page), table_rows(page)) == (["B"], [])
    text = page.inner_text("main")
    for sentence in ("The graph has no edges", "No pair with this code", "There is no map", "There is no ROC curve"):
        assert sentence in text
    assert not any(word in text for word in ("NaN", "undefined", "None"))
