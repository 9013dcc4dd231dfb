"""Version 0.1.0 wrote the name of every input file into its manifests, though a name can be a record number."""

import re
from typing import Any

from kgbuild.privacy.gate import typed_name


def hide_identifying_names(manifest: dict[str, Any]) -> None:
    """So that they do not go on into a new graph, a report, an export or Neo4j. The stored file is left as it is."""
    mapping = manifest.get("mapping") or {}
    lookups = [entry for part in (mapping, *mapping.get("parts", [])) for entry in part.get("lookups", [])]
    hidden = set()
    for entry in (*manifest.get("inputs", []), *lookups):
        if (shown := typed_name(entry["file"])) != entry["file"]:
            hidden.add(entry["file"])
            entry["file"] = shown
    if hidden:
        names = re.compile("|".join(map(re.escape, sorted(hidden, key=len, reverse=True))))
        manifest["warnings"] = [
            names.sub(lambda name: typed_name(name[0]), each) for each in manifest.get("warnings", [])
        ]
