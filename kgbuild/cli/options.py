"""Turning declared options into a command's flags."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from kgbuild.settings.option import Declared, Settings, declared_in

Command = Callable[..., None]


def with_options(*kinds: type[Settings]) -> Callable[[Command], Command]:
    """Give a command the options of these classes. It gets each by name, or else in its `**` parameter."""
    declared = [each for kind in kinds for each in declared_in(kind) if each.option.given_as != "python only"]
    names = {each.name for each in declared}

    def extended(command: Command) -> Command:
        parameters = [_parameter(each) for each in declared] + [
            own.replace(kind=own.KEYWORD_ONLY)
            for own in inspect.signature(command).parameters.values()
            if own.kind is not own.VAR_KEYWORD and own.name not in names
        ]
        # Typer reads the signature and the annotations.
        vars(command)["__signature__"] = inspect.Signature(parameters)
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return extended


def _parameter(each: Declared) -> inspect.Parameter:
    option = each.option
    shown: dict[str, Any] = {"help": option.help, "metavar": option.metavar, "rich_help_panel": each.heading}
    if option.given_as == "argument":
        info = typer.Argument(**shown)
    else:
        info = typer.Option(each.flag, show_default=option.default_means or each.default != (), **shown)
    return inspect.Parameter(
        each.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=inspect.Parameter.empty if each.required else each.default,
        annotation=Annotated[option.typed_as or each.annotation, info],
    )
