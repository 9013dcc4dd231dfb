"""A graph folder in the formats of other tools."""

from kgbuild.exporting.write_export import export

__all__ = ["export"]
