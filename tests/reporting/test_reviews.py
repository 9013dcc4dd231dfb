import shutil

import kgbuild
from kgbuild.graph.reviews import Review, add_reviews
from tests.reporting.pages import painted


def test_the_page_shows_each_verdict_and_its_reason(clinic, visit, tmp_path):
    graph = kgbuild.Graph(shutil.copytree(clinic.path, tmp_path / "graph"))
    reason = "</script><img src=x onerror=alert(1)>"
    add_reviews(graph, [Review("X:c0", "X:c1", "rejected", reason, "Ada"), Review("X:c1", "X:gone", "accepted")])
    page = visit(kgbuild.report(graph), "#code=X:c1")
    assert sorted(page.locator("#neighbours td.review").all_inner_texts()) == ["", "", "rejected"]
    page.locator("#neighbours tr", has_text="rejected").locator(".opener button").click()
    assert page.locator("#neighbours .words p").first.inner_text() == f"Rejected by Ada: {reason}"
    assert "rejected" in [line["text"] for line in painted(page)]
    for verdict, edges in {"kept": 2, "rejected": 1, "accepted": 0, "none": 2}.items():
        page.select_option("[name=review]", verdict)
        assert page.locator("#neighbours td.review").count() == edges
