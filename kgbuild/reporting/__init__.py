"""A graph folder as one HTML file that opens offline."""

from kgbuild.reporting.write_report import report

__all__ = ["report"]
