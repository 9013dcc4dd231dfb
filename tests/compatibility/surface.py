"""What programs can rely on, as plain data: the Python API, the command line and the named queries.

At a release, record it with `python -m tests.compatibility.surface > tests/stored/RELEASE/surface.json`.
"""

import dataclasses
import inspect
import json
import typing

import typer

import kgbuild
import kgbuild.simulation
from kgbuild.cli.main import app
from kgbuild.database.query.query_library import query_library

REQUIRED = "<required>"


def parameters_of(function):
    """Each parameter's default and, if it can be given by position, that position."""
    described = {}
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        default = getattr(each.default, "__name__", repr(each.default))
        described[each.name] = {"default": REQUIRED if each.default is each.empty else default}
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            described[each.name]["position"] = position
    return described


def members_of(kind):
    if issubclass(kind, Exception):
        return {"bases": {base.__name__: {} for base in kind.__mro__}}
    protocols = ("__init__", "__enter__", "__fspath__")
    members = {name: member for name, member in vars(kind).items() if name[0] != "_" or name in protocols}
    fields = {field.name: {} for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else {}
    return fields | {
        name: {"parameters": parameters_of(member)} if inspect.isfunction(member) else {}
        for name, member in members.items()
    }


def describe(value):
    if inspect.isclass(value):
        return members_of(value)
    if not callable(value):
        return {}
    result = inspect.signature(value).return_annotation
    returns = {"returns": members_of(result)} if dataclasses.is_dataclass(result) else {}
    return {"parameters": parameters_of(value)} | returns


def accepted(annotation):
    """The types and choices of a command's parameter."""
    if typing.get_origin(annotation) is list:
        return [name for each in accepted(*typing.get_args(annotation)) for name in (each, f"several {each}")]
    if parts := typing.get_args(annotation):
        return [each for part in parts if part is not type(None) for each in accepted(part)]
    # Any path is text.
    return [getattr(annotation, "__name__", annotation), *["Path"] * (annotation is str)]


def commands_of(command, path="kgbuild"):
    """Each command's arguments by position, and its options by every flag."""
    parameters, position = {}, 0
    annotations = typing.get_type_hints(command.callback) if command.callback else {}
    for each in command.params:
        facts = {
            "default": REQUIRED if each.required else str(None if each.default == () else each.default),
            "accepts": dict.fromkeys(accepted(annotations[each.name]), True),
        }
        if each.param_type_name == "argument":
            parameters[f"argument {position}"], position = facts, position + 1
        else:
            parameters |= dict.fromkeys(each.opts + each.secondary_opts, facts)
    yield path, {"parameters": parameters}
    for name, child in getattr(command, "commands", {}).items():
        yield from commands_of(child, f"{path} {name}")


def surface():
    return {
        "python": {
            f"{module.__name__}.{name}": describe(getattr(module, name))
            for module in (kgbuild, kgbuild.simulation)
            for name in module.__all__
        },
        "commands": dict(commands_of(typer.main.get_command(app))),
        "queries": {
            name: {
                "parameters": {
                    each.name: {"kind": each.kind, "default": "None" if each.optional else REQUIRED}
                    for each in query.parameters
                }
            }
            for name, query in query_library().items()
        },
    }


if __name__ == "__main__":
    sections = [
        f" {json.dumps(section)}: {{\n" + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        for section, entries in surface().items()
    ]
    print("{\n" + "\n },\n".join(sections) + "\n }\n}")
