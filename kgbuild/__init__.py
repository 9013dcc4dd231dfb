"""Clinical knowledge graphs from health records, with a statistical test behind every edge.

The names here and in `kgbuild.simulation` are the public API. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from kgbuild.errors import DatabaseError, InputError, KgbuildError
from kgbuild.version import __version__

__all__ = [
    "Client",
    "Counts",
    "DatabaseError",
    "Graph",
    "InputError",
    "KgbuildError",
    "PatientVectors",
    "Validation",
    "__version__",
    "build",
    "check",
    "count",
    "export",
    "features",
    "infer",
    "load",
    "merge",
    "patient_codes",
    "query",
    "report",
    "review",
    "simulate",
    "validate",
]

if TYPE_CHECKING:
    from kgbuild.counts.counts_folder import Counts
    from kgbuild.database.load.loader import load
    from kgbuild.database.query.client import Client
    from kgbuild.database.query.runner import query
    from kgbuild.downstream.features import features
    from kgbuild.downstream.patient_codes import patient_codes
    from kgbuild.downstream.patient_vectors import PatientVectors
    from kgbuild.exporting import export
    from kgbuild.graph.graph_folder import Graph
    from kgbuild.pipeline.build import build
    from kgbuild.pipeline.check import check
    from kgbuild.pipeline.count import count
    from kgbuild.pipeline.infer import infer
    from kgbuild.pipeline.merge import merge
    from kgbuild.pipeline.review import review
    from kgbuild.reporting import report
    from kgbuild.simulation import simulate
    from kgbuild.validation.run_validation import Validation, validate
else:
    # Imported on first use: the numerical libraries take seconds to load, and `kgbuild --help` needs none of them.
    _MODULES = {
        "Client": "database.query.client",
        "Counts": "counts.counts_folder",
        "Graph": "graph.graph_folder",
        "PatientVectors": "downstream.patient_vectors",
        "Validation": "validation.run_validation",
        "build": "pipeline.build",
        "check": "pipeline.check",
        "count": "pipeline.count",
        "export": "exporting",
        "features": "downstream.features",
        "infer": "pipeline.infer",
        "load": "database.load.loader",
        "merge": "pipeline.merge",
        "patient_codes": "downstream.patient_codes",
        "query": "database.query.runner",
        "report": "reporting",
        "review": "pipeline.review",
        "simulate": "simulation",
        "validate": "validation.run_validation",
    }

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'kgbuild' has no attribute {name!r}")
        return getattr(import_module(f"kgbuild.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
