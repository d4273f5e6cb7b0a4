"""What the declarations of flags are built from."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click
from click.shell_completion import CompletionItem

from redcli.cli.help_layout import GroupedCommand
from redcli.cli.value_types import Number

Command = TypeVar("Command", bound=Callable[..., Any])
Decorator = Callable[[Any], Any]


def together(*decorators: Decorator) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def completer(
    *words: str,
) -> Callable[[click.Context, click.Parameter, str], list[CompletionItem]]:
    def complete(ctx: click.Context, param: click.Parameter, typed: str) -> list[CompletionItem]:
        matches = [CompletionItem(word) for word in words if word.startswith(typed)]
        return matches or [CompletionItem(typed, type="file")]

    return complete


POSITIVE = Number(0, above=True)
ANY_PATH = click.Path(allow_dash=True, readable=False)
FILE = click.Path(path_type=Path, readable=False)
option = click.option


def command(
    everyday: str, *more_examples: str, name: str | None = None
) -> Callable[[Callable[..., Any]], click.Command]:
    """`everyday` names the parameters that the help shows first."""
    return click.command(name, GroupedCommand, everyday=everyday, more_examples=more_examples)
