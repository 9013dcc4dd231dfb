"""A graph folder as one HTML file that opens offline."""

from kgbuild.reporting.stage import report

__all__ = ["report"]
