"""How the charts wrap a code's name."""

from importlib.resources import files


def test_a_label_does_not_wrap_a_lone_bracket(browser):
    page = browser.new_page()
    page.add_script_tag(content=files("kgbuild.reporting").joinpath("assets/text.js").read_text("utf-8"))
    for name, lines in {
        "Ascites (noninfectious)": ["Ascites", "(noninfectious)"],
        "(varices/hemorrhage)": ["(varices/", "hemorrhage)"],
        "x" * 20: ["x" * 14, "x" * 6],
    }.items():
        assert page.evaluate("name => wrapped(name, 14, 3)", name).split("<br>") == lines
