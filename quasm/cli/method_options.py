"""The options that choose a method and tune it, as flags of `solve` and `export`."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import click

from quasm.cli.common import Command, Number, Pair
from quasm.cli.headings import heading
from quasm.methods.declaration import SHARED, Option, Real, Span, Whole
from quasm.methods.options import BACKEND_OPTIONS, CIRCUITS, METHOD, METHODS, SEED


def _share(context: click.Context, _: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise click.BadParameter(f"{text!r} is not K/N with K from 1 to N", context)
    return int(match[1]), int(match[2])


def _parsing(values: object) -> dict[str, Any]:
    if isinstance(values, Whole):
        return {"type": click.IntRange(*values)}
    if isinstance(values, Real):
        return {"type": Number(values.low, values.high, min_open=not values.closed)}
    if isinstance(values, Span):
        return {"type": Pair(Number(-values.most, values.most))}
    if isinstance(values, list):
        return {"type": click.Choice(values)}
    return {"is_flag": True} if values is bool else {"callback": _share} if values is tuple else {}


def flags(title: str, options: Iterable[Option]) -> Callable[[Command], Command]:
    """A decorator that adds these options under a heading."""

    def add(body: Command) -> Command:
        for option in reversed(list(options)):
            names = filter(None, (option.flag, option.alias))
            described = {"metavar": option.metavar, "default": option.default, "help": option.help}
            body = click.option(*names, **described, **_parsing(option.values))(body)
        return heading(title)(body)

    return add


def _with_takers(option: Option) -> Option:
    takers = ", ".join(name for name, method in METHODS.items() if option in method.shared)
    return option._replace(help=f"{option.help} For {takers}.")


def method_options(body: Command) -> Command:
    groups = {
        "Method": (METHOD, SEED, *map(_with_takers, SHARED)),
        "Circuits, for any quantum method": CIRCUITS,
        **{f"--backend {name}": own for name, own in BACKEND_OPTIONS.items()},
        **{f"--method {name}, {own.summary}": own.options for name, own in METHODS.items()},
    }
    for title, options in reversed(groups.items()):
        body = flags(title, options)(body)
    return body
