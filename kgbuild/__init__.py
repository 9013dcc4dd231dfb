"""Clinical knowledge graphs from health records, with a statistical test behind every edge.

The names here are the public API. Everything in the sub-packages may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from kgbuild.errors import DatabaseError, InputError, KgbuildError
from kgbuild.version import __version__

__all__ = [
    "Counts",
    "DatabaseError",
    "Graph",
    "InputError",
    "KgbuildError",
    "__version__",
    "build",
    "count",
    "infer",
    "load",
    "query",
    "simulate",
]

if TYPE_CHECKING:
    from kgbuild.counting.folder import Counts
    from kgbuild.database import load, query
    from kgbuild.graph.folder import Graph
    from kgbuild.pipeline import build, count, infer
    from kgbuild.simulation import simulate
else:
    # Imported on first use: the numerical libraries take seconds to load, and `kgbuild --help` needs none of them.
    _HOMES = {
        "Counts": "counting.folder",
        "Graph": "graph.folder",
        "build": "pipeline",
        "count": "pipeline",
        "infer": "pipeline",
        "load": "database",
        "query": "database",
        "simulate": "simulation",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'kgbuild' has no attribute {name!r}")
        return getattr(import_module(f"kgbuild.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
