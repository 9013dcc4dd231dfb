"""Filling the template, with the styles, the scripts and the libraries inside it."""

from base64 import b64encode
from hashlib import sha256
from typing import Any

from jinja2 import Environment, PackageLoader

from kgbuild.events.profile.profile import patients_text
from kgbuild.events.rollup.coverage import coverage_lines
from kgbuild.graph.graph_format import EVIDENCE
from kgbuild.reporting import libraries
from kgbuild.version import __version__

_SCRIPTS = (
    *("text", "codes", "edges", "known", "reviews", "classes", "view", "words", "labels", "charts", "network", "table"),
    *("download", "spelling", "finder", "search", "overview", "map", "evidence", "roc", "main"),
)
_DOMAIN_WORDS = {"PheCode": "Diagnoses", "RxNorm": "Drugs", "CCS": "Procedures", "Lab": "Labs", "Other": "Other codes"}


def render_page(**context: Any) -> str:
    assets = PackageLoader("kgbuild.reporting", "assets")
    templates = Environment(loader=assets, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    templates.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "allow_nan": False, "separators": (",", ":")}
    templates.filters |= {"whole": "{:,}".format, "percent": _percent, "patients": patients_text}
    templates.filters["coverage_lines"] = lambda coverage: list(coverage_lines(coverage))
    templates.globals |= {"kinds": EVIDENCE, "domain_words": _DOMAIN_WORDS}
    own = "\n".join(assets.get_source(templates, f"{name}.js")[0] for name in _SCRIPTS)
    scripts = {"network": libraries.vis_network(), "own": own, "charts": libraries.plotly()}
    # The page's policy lets these scripts run and no other.
    hashes = [b64encode(sha256(script.encode()).digest()).decode() for script in scripts.values()]
    return templates.get_template("page.html").render(context, scripts=scripts, hashes=hashes, version=__version__)


def _percent(share: float) -> str:
    """Rounding never passes a few off as none, or most as all."""
    if 0 < share < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < share < 1 else f"{share:.1%}"
