"""Finding each piece of advice in the package's messages, and the tests that follow it.

`python -m tests.advice.messages [PATH...]` lists the advice that no test follows yet.
"""

import ast
import re
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]

_VERBS = (
    "Add|Build|Call|Change|Check|Choose|Close|Copy|Correct|Count|Delete|Export|Give|Group|Infer|Install|Keep|Leave|"
    "Load|Lower|Make|Mend|Merge|Move|Name|Pass|Put|Raise|Rebuild|Remove|Rename|Run|Save|Say|Set|Start|Stop|Store|Try|"
    "Unpack|Unset|Upgrade|Use|Wait|Write"
)
_ADVICE = re.compile(rf"(?<![\w-])--[a-z\0]|`kgbuild [a-z]|KGBUILD_[A-Z]+\b(?!$)|(^|[.\n\0] ?)({_VERBS}) ")
_HELP = re.compile(r".*Option|_Of[A-Z].*|Argument|Typer|Folder[A-Z].*|compile")
_DECLARATIONS = ("advice", "advises", "cannot_follow")


class Message(NamedTuple):
    """`text` has a null character for each value that is filled in."""

    file: Path
    line: int
    text: str

    def __str__(self):
        return f"{self.file.relative_to(ROOT)}:{self.line}: {' '.join(self.text.replace(chr(0), '{}').split())}"


def as_pattern(fragment):
    """In a fragment, `...` stands for anything."""
    return re.compile(".*".join(map(re.escape, fragment.split("..."))), re.DOTALL)


def messages_with_advice():
    """Every sentence of the source that names an option, a command or a variable, or that tells the user to act."""
    return [
        Message(file, line, text)
        for file in sorted((ROOT / "kgbuild").rglob("*.py"))
        for line, text in _texts(ast.parse(file.read_text(encoding="utf-8")))
        if len(text.split()) > 2 and _ADVICE.search(text)
    ]


def declared_fragments():
    files = (file for file in (ROOT / "tests").rglob("*.py") if "stored" not in file.parts)
    sources = (text for file in files if re.search("|".join(_DECLARATIONS), text := file.read_text(encoding="utf-8")))
    calls = (node for text in sources for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Call))
    firsts = (call.args[0] for call in calls if _name(call) in _DECLARATIONS and call.args)
    return sorted({first.value for first in firsts if isinstance(first, ast.Constant)})


def unfollowed():
    """A fragment that fits several different messages cannot show which one was followed, and counts for none."""
    messages, followed = messages_with_advice(), set()
    for pattern in map(as_pattern, declared_fragments()):
        if len(texts := {message.text for message in messages if pattern.search(message.text)}) == 1:
            followed |= texts
    return [message for message in messages if message.text not in followed]


def _texts(node):
    """Without docstrings, help texts and regular expressions."""
    if isinstance(node, ast.JoinedStr):
        yield node.lineno, "".join(part.value if isinstance(part, ast.Constant) else "\0" for part in node.values)
    elif isinstance(node, ast.Constant):
        if isinstance(node.value, str):
            yield node.lineno, node.value
    elif not _is_no_message(node):
        for child in ast.iter_child_nodes(node):
            yield from _texts(child)


def _is_no_message(node):
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    return is_docstring or (isinstance(node, ast.Call) and _HELP.fullmatch(_name(node)))


def _name(call):
    return getattr(call.func, "attr", getattr(call.func, "id", ""))


if __name__ == "__main__":
    within = [Path(each).resolve() for each in sys.argv[1:]] or [ROOT]
    for each in unfollowed():
        if any(each.file.is_relative_to(path) for path in within):
            print(each)
