"""The Cypher and the templates that come with kgbuild."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel has the two folders inside the package; a checkout has them beside it.
_ROOT = _PACKAGE if (_PACKAGE / "loaders").is_dir() else _PACKAGE.parent

CYPHER = _ROOT / "cypher"
LOADERS = _ROOT / "loaders"
