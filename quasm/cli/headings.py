"""Help in groups."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Body = TypeVar("Body")


def heading(title: str) -> Callable[[Body], Body]:
    """A decorator that heads the options below it, down to the next heading."""

    def mark(body: Body) -> Body:
        for parameter in getattr(body, "__click_params__", ()):
            vars(parameter).setdefault("heading", title)
        return body

    return mark


def option_groups(context: click.Context) -> dict[str, list[tuple[str, str]]]:
    """The rows of a command's help, by heading. --help goes with the last."""
    groups: dict[str, list[tuple[str, str]]] = {}
    title = "Options"
    for parameter in context.command.get_params(context):
        if isinstance(parameter, click.Option) and (row := parameter.get_help_record(context)):
            title = getattr(parameter, "heading", title)
            groups.setdefault(title, []).append(row)
    return groups


class HeadedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, rows in option_groups(ctx).items():
            with formatter.section(title):
                formatter.write_dl(rows)


def command(name: str | None = None, **settings: Any) -> Callable[[Any], click.Command]:
    return click.command(name, cls=HeadedCommand, **settings)
