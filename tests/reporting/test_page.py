"""The report in Chromium, offline and without WebGL."""

import shutil
from urllib.parse import quote

import pytest

import kgbuild
from kgbuild.reporting import neighbours
from tests.reporting.pages import AWKWARD_CODE, NAMES, build_clinic, choose, neighbours_of, table_rows, traces
from tests.samples import write_rows

ALZHEIMERS = "PheCode:290.11"


def test_every_section_shows_the_graphs_own_numbers(visit, clinic, clinic_report, known_pairs):
    page, manifest = visit(clinic_report), clinic.manifest
    assert page.evaluate("document.createElement('canvas').getContext('webgl')") is None
    assert page.locator("#map .point").count() == manifest["nodes"]
    assert [trace["name"] for trace in traces(page, "map")] == ["Other", "PheCode", "RxNorm"]
    assert traces(page, "spectrum")[0]["y"] == manifest["eigenvalues"][: manifest["rank"]]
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


def test_a_codes_table_and_charts_match_its_edges(visit, clinic, clinic_report):
    page, edges = visit(clinic_report, f"#code={ALZHEIMERS}"), neighbours_of(clinic, ALZHEIMERS)
    rows = table_rows(page)
    assert len(rows) == 3
    for row, edge in zip(rows, edges.to_dict("records"), strict=True):
        assert row[:4] == [NAMES[edge["other"]], edge["other"], f"{edge['pmi']:.2f}", f"{edge['z_score']:.1f}"]
        assert [float(cell) for cell in row[4:6]] == pytest.approx([edge["p_value"], edge["q_value"]], 0.05, 0)
        assert row[6] == f"{edge['count']:,}"
    for axis, values in {"x": edges["pmi"], "y": -edges["log10_p"]}.items():
        plotted = [value for trace in traces(page, "evidence") for value in trace[axis]]
        assert sorted(plotted) == pytest.approx(sorted(values))

    for heading, column, first_click in [("Name", 0, False), ("PMI", 2, True)]:
        for descending in (first_click, not first_click):
            page.get_by_role("button", name=heading).press("Enter")
            assert [row[column] for row in table_rows(page)] == sorted(
                (row[column] for row in rows), reverse=descending
            )


def test_search_and_navigation(visit, clinic_report):
    page = visit(clinic_report)
    page.keyboard.press("/")
    page.keyboard.type("disease")
    offered = page.locator("#matches [role=option]").all_inner_texts()
    assert len(offered) == 2
    page.keyboard.press("ArrowDown")
    assert page.get_attribute("#search", "aria-activedescendant") == "match-1"
    page.keyboard.press("Enter")
    assert offered[1].startswith(page.inner_text("#name"))

    for typed, name in [("menieres", "Ménière's disease"), ("dis ALZ", "Alzheimer's disease"), ("290.1", "Dementias")]:
        choose(page, typed)
        assert page.inner_text("#name") == name
    choose(page, "(no such code")
    assert "No code matches" in page.inner_text("#matches")
    page.keyboard.press("Escape")
    assert page.is_hidden("#matches")

    page.get_by_role("button", name="Donepezil").click()
    assert page.inner_text("#name") == page.text_content("#mark .annotation-text") == "Donepezil"
    page.go_back()
    assert page.inner_text("#name") == "Dementias"
    page.locator("#network .point").first.hover(force=True)
    name = page.text_content("#network .hovertext .line")
    page.mouse.down()
    page.mouse.up()
    assert page.inner_text("#name") == name != "Dementias"


def test_the_mark_stays_on_its_point_when_the_map_is_zoomed(visit, clinic_report):
    page = visit(clinic_report, "#code=RXNORM:135447")
    point = page.locator("#map .scatterlayer .point").last
    mark = page.locator("#mark .annotation-arrow-g path").last

    def centre(locator):
        box = locator.bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    x, y = centre(point)
    assert centre(mark) == pytest.approx((x, y), abs=1)
    page.mouse.move(x - 15, y - 15)
    page.mouse.down()
    page.mouse.move(x + 60, y + 60, steps=3)
    page.mouse.up()
    assert centre(point) != pytest.approx((x, y), abs=5)
    assert centre(mark) == pytest.approx(centre(point), abs=1)

    choose(page, "X:c0")
    page.wait_for_timeout(500)  # Plotly takes a press within 300 ms of the drag's for a double click.
    page.mouse.move(*centre(point))
    page.wait_for_selector("#map .hovertext")
    page.mouse.click(*centre(point))
    assert page.inner_text("#name") == "Donepezil"


def test_names_stay_text(visit, clinic_report):
    page = visit(clinic_report, f"#code={quote(AWKWARD_CODE)}")
    assert page.text_content("h1") == "<b>A & E</b>"
    assert page.text_content("#name") == NAMES[AWKWARD_CODE]
    names = [NAMES[code] for code in ("X:a1", "X:a2", "X:a3")]
    assert sorted(row[0] for row in table_rows(page)) == sorted(names)
    # Charts break long lines, so compare without white space.
    squeezed = sorted("".join(name.split()) for name in names)
    labels = page.locator("#network .annotation-text").all_text_contents()
    assert sorted("".join(label.split()) for label in labels) == squeezed
    assert page.text_content("#mark .annotation-text") == NAMES[AWKWARD_CODE]
    page.locator("#network .point").last.hover(force=True)
    assert page.text_content("#network .hovertext") == NAMES[AWKWARD_CODE] + AWKWARD_CODE
    page.fill("#search", "<b>")
    assert page.text_content("#matches li").startswith(NAMES["X:a2"])


def test_the_shown_cypher_fetches_the_shown_neighbours(visit, neo4j_api, clinic, clinic_report):
    page = visit(clinic_report, f"#code={quote(AWKWARD_CODE)}")
    kgbuild.load(clinic)
    fetched = kgbuild.query(page.text_content("#cypher"))
    assert len(fetched) == 3
    assert fetched[["name", "code"]].to_numpy().tolist() == [row[:2] for row in table_rows(page)]


def test_the_policy_stops_requests_yet_lets_a_chart_be_saved(visit, clinic_report):
    page = visit(clinic_report)
    page.hover("#spectrum")
    with page.expect_download() as saved:
        page.locator("#spectrum .modebar-btn").first.click()
    assert saved.value.path().read_text("utf-8").startswith("<svg")
    assert visit.faults == []
    assert page.evaluate("fetch('data:,').then(() => 'allowed', () => 'refused')") == "refused"
    assert "Content Security Policy" in visit.faults[0]
    visit.faults.clear()


def test_tiny_p_values_are_written_from_their_logarithm(visit, clinic_report):
    shown = {-1.30103: "0.050", -3.5: "3.2e-4", -5.001: "1.0e-5", -1234.5: "3.2e-1235", -2e6: "~1e-2000000"}
    shown[float("-inf")] = "<1e-300"
    assert visit(clinic_report).evaluate("values => values.map(probability)", list(shown)) == list(shown.values())


def test_an_edge_between_codes_never_seen_together_says_so(visit, clinic, tmp_path):
    graph = shutil.copytree(clinic.path, tmp_path / "graph")
    edges = clinic.edges
    edges.assign(count=edges["count"].where(edges["source"] != ALZHEIMERS, 0)).to_parquet(graph / "edges.parquet")
    page = visit(kgbuild.report(graph), f"#code={ALZHEIMERS}")
    assert "never seen together" in page.inner_text("#listed")
    choose(page, "X:c0")
    assert "never seen together" not in page.inner_text("#listed")


def test_a_cut_list_says_so(visit, clinic, tmp_path, monkeypatch):
    monkeypatch.setattr(neighbours, "MOST_FOR_ONE_CODE", 2)
    page = visit(kgbuild.report(clinic, tmp_path / "cut.html"), f"#code={ALZHEIMERS}")
    assert page.inner_text("#listed").startswith("Only the 2 strongest of 3")
    assert [row[1] for row in table_rows(page)] == neighbours_of(clinic, ALZHEIMERS)["other"].head(2).tolist()


def test_negative_eigenvalues_and_associations_are_marked(visit, tmp_path):
    graph = build_clinic(tmp_path, method="knit", alternative="two-sided", rank=12)
    page = visit(kgbuild.report(graph))
    negative = traces(page, "spectrum")[1]
    assert negative["marker"]["symbol"] == "circle-open"
    assert negative["y"] == [-value for value in graph.manifest["eigenvalues"] if value < 0] != []
    assert "Dashed: negative" in page.inner_text("#network-note")
    assert page.locator(".warnings li").all_text_contents() == graph.manifest["warnings"]


def test_two_codes_with_rank_zero_and_no_edge(visit, tmp_path):
    rows = [(patient, day, "AB"[(patient >> day) % 2]) for patient in range(64) for day in range(6)]
    graph = kgbuild.build(write_rows(tmp_path / "events.csv", rows), tmp_path / "graph", rank_threshold=1e6)
    pairs = write_rows(tmp_path / "pairs.csv", [("A", "B", "related")], ("code1", "code2", "relation"))
    assert [graph.manifest[key] for key in ("nodes", "rank", "edges")] == [2, 0, 0]
    page = visit(kgbuild.report(graph, pairs=pairs))
    choose(page, "B")
    assert (page.inner_text("#name"), table_rows(page)) == ("B", [])
    text = page.inner_text("main")
    for sentence in ("The graph has no edges", "No pair with this code", "There is no map", "There is no ROC curve"):
        assert sentence in text
    assert not any(word in text for word in ("NaN", "undefined", "None"))
