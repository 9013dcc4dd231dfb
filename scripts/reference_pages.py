"""A MkDocs hook that fills the reference pages in from the code."""

import re
import subprocess
import sys
from collections.abc import Iterator

import kgbuild
import kgbuild.simulation
from kgbuild.database.load.loader import Loaded
from kgbuild.database.query.query_library import query_library
from kgbuild.events.profile.profile import Profile


def on_page_markdown(markdown: str, **_: object) -> str:
    sections = {"commands": _commands, "queries": _queries, "python": _python}
    return re.sub(r"<!-- (commands|queries|python) -->", lambda mark: "\n\n".join(sections[mark[1]]()), markdown)


def _commands() -> Iterator[str]:
    command = [sys.executable, "-m", "typer", "kgbuild.cli.main", "utils", "docs", "--name", "kgbuild"]
    page = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    yield page[page.index("\n## ") :]


def _queries() -> Iterator[str]:
    for query in query_library().values():
        yield f"## `{query.name}`"
        yield query.summary
        yield "\n".join(f"- `{each.name}`{' (optional)' * each.optional}: {each.help}" for each in query.parameters)


def _python() -> Iterator[str]:
    public = {
        name: getattr(module, name)
        for module in (kgbuild, kgbuild.simulation)
        for name in module.__all__
        if name[0] != "_"
    }
    returned = {"Loaded": Loaded, "Profile": Profile}
    public |= returned
    for name, value in sorted(public.items(), key=lambda each: (each[0] not in kgbuild.__all__, each[0][0].isupper())):
        module = "kgbuild." if name in kgbuild.__all__ else "" if name in returned else "kgbuild.simulation."
        yield f"::: {value.__module__}.{name}\n    options:\n      heading: {module}{name}"
