"""The JavaScript libraries, read from the Python packages that ship them. Each file starts with its licence notice."""

from importlib.metadata import distribution
from pathlib import Path


def vis_network() -> str:
    """Its last line points to a source map, which a browser's developer tools would ask for."""
    return _shipped("pyvis", "pyvis/lib/vis-9.1.2/vis-network.min.js").partition("//# sourceMappingURL=")[0]


def plotly() -> str:
    return _shipped("plotly", "plotly/package_data/plotly.min.js")


def _shipped(package: str, file: str) -> str:
    # Importing either package would import IPython too, which takes a second.
    return Path(str(distribution(package).locate_file(file))).read_text("utf-8")
