"""Reading a report as a user would, and the awkward text that it must carry."""

import json
import re
import shutil

import pyarrow as pa
import pyarrow.parquet as pq

import kgbuild
from tests.database.graphs import write_graph
from tests.samples import grouped_rows, write_rows

AWKWARD_CODE = "X:a\"}) RETURN 1 // '</script>\\u0022 #&%+\\"
NAMES = {
    "X:a1": "</script><script>alert(1)</script>",
    "X:a2": "<b>bold</b> &amp; <br>",
    "X:a3": "=1+1; \"q\" 'r'\nnext line",
    AWKWARD_CODE: "<!--<script> %{x} {{ 7 }}",
    "PheCode:290.1": "Dementias",
    "PheCode:290.11": "Alzheimer's disease",
    "PheCode:386.1": "Ménière's disease",
    "RXNORM:135447": "Donepezil",
}
KINDS = {
    "evidence": ["inferred", "observed", "observed"],
    "direct": [None, False, True],
    "patients": [0, 1200, 9],
    "count": [0, 3000, 12],
    "expected": [0.004, 1234.4, 0.52],
}
_RENAMED = {
    "X:a0": AWKWARD_CODE,
    "X:b0": "PheCode:290.1",
    "X:b1": "PheCode:290.11",
    "X:b2": "PheCode:386.1",
    "X:b3": "RXNORM:135447",
}


def build_clinic(folder, **options):
    """Three groups of four related codes, with one duplicate row and one rare code."""
    rows = [(patient, day, _RENAMED.get(code, code)) for patient, day, code in grouped_rows(patients=900)]
    events = write_rows(folder / "events.csv", [*rows, rows[0], ("p0", 3, "X:rare")])
    dictionary = write_rows(folder / "names.csv", NAMES.items(), ("code", "name"))
    return kgbuild.build(events, folder / "graph", dictionary=dictionary, **options)


def with_kinds(graph, folder, **manifest):
    """A copy in which the edges of Alzheimer's disease, from the strongest, have the values of KINDS."""
    shutil.copytree(graph.path, folder)
    edges = graph.edges.assign(evidence="observed", count=graph.edges["count"].clip(lower=1))
    own = neighbours_of(graph, "PheCode:290.11").sort_values("z_score", ascending=False)
    for name, values in KINDS.items():
        edges.loc[own.index, name] = values
    _, later, earlier = own["other"]
    precedes = [
        {"source": "PheCode:290.11", "target": later, "patients": 50, "share": 0.814, "q_value": 0.01},
        {"source": earlier, "target": "PheCode:290.11", "patients": 9, "share": 1.0, "q_value": 0.01},
    ]
    nodes, edges = pq.read_table(folder / "nodes.parquet").to_pylist(), pa.Table.from_pandas(edges).to_pylist()
    recounted = ("evidence", "direct_edges", "precedes")
    kept = {key: value for key, value in graph.manifest.items() if key not in recounted}
    return kgbuild.Graph(write_graph(folder, nodes, edges, precedes, **kept | manifest))


def page_data(report):
    return json.loads(
        re.search('<script type="application/json" id="data">(.*?)</script>', report.read_text("utf-8"))[1]
    )


def choose(page, typed):
    page.fill("#search", typed)
    page.keyboard.press("Enter")


def table_rows(page, selector="#neighbours tbody"):
    return page.eval_on_selector_all(f"{selector} tr", "rows => rows.map(r => [...r.cells].map(c => c.textContent))")


def go_to(page, address):
    page.evaluate("address => { history.pushState(null, '', address); showAddress(); }", address)


def table_columns(page):
    """The first column is given as its two parts, Name and Code."""
    headings, rows = page.locator("#neighbours thead th").all_text_contents(), table_rows(page)
    return {
        "Name": page.locator("#neighbours td.name a").all_text_contents(),
        "Code": page.eval_on_selector_all("#neighbours td.name small", "all => all.map(e => e.firstChild.data)"),
        **{heading: [row[place] for row in rows] for place, heading in list(enumerate(headings))[1:-1]},
    }


def chosen(page):
    return page.locator("#chosen .name").all_text_contents()


def traces(page, chart):
    """A chart is drawn when it comes into view."""
    page.evaluate("id => byId(id).scrollIntoView({block: 'center'})", chart)
    page.wait_for_function("id => byId(id).data && !waiting.has(byId(id))", arg=chart)
    return page.eval_on_selector(f"#{chart}", "chart => chart.data")


def painted(page):
    """The lines of text that reach the drawing's canvas, each with its left, right and middle in the window."""
    return page.evaluate(
        """() => {
          const canvas = document.querySelector("#network canvas"), context = canvas.getContext("2d"), lines = [];
          const { left, top } = canvas.getBoundingClientRect();
          context.fillText = (text, x, y) => {
            const { width } = context.measureText(text), at = context.getTransform().transformPoint({ x, y });
            const start = left + at.x - width * { left: 0, center: 0.5, right: 1 }[context.textAlign];
            lines.push({ text, left: start, right: start + width, y: top + at.y });
          };
          drawing.network.redraw();
          delete context.fillText;
          return lines;
        }"""
    )


def neighbours_of(graph, code):
    """The slow, obvious list: strongest first, with the other code in `other`."""
    edges = graph.edges.query("source == @code or target == @code")
    edges = edges.assign(other=edges["target"].where(edges["source"] == code, edges["source"]))
    edges = edges.sort_values("z_score", key=abs, ascending=False, kind="stable")
    return edges.sort_values("evidence", key=lambda kinds: kinds != "observed", kind="stable")
