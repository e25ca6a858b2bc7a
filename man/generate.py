"""Write the manual pages from the text of `--help`. With --check, fail if any is out of date."""

import inspect
import re
import sys
from pathlib import Path

import click

from quasm import __version__
from quasm.cli.headings import option_groups
from quasm.cli.main import quasm

FOLDER = Path(__file__).parent
DATE = "2026-12-21"  # of the release


def escaped(text):
    text = re.sub(r"`(.+?)`", r"\\fB\1\\fR", text.replace("\\", "\\e").replace("-", "\\-"))
    return "\\&" + text if text.startswith((".", "'")) else text


def filled(text):
    return [escaped(line) for line in click.wrap_text(" ".join(text.split()), 60).split("\n")]


def verbatim(lines):
    return [".nf", *map(escaped, lines), ".fi"]


def paragraphs(text):
    lines = []
    for paragraph in inspect.cleandoc(text).split("\n\n"):
        body = verbatim(paragraph.split("\n")[1:]) if paragraph[0] == "\b" else filled(paragraph)
        lines += [".PP"] * bool(lines) + body
    return lines


def entries(rows):
    return [
        line for term, text in rows for line in (".TP", f"\\fB{escaped(term)}\\fR", *filled(text))
    ]


def page_name(context):
    return context.command_path.replace(" ", "-"), 5 if context.info_name == "formats" else 1


def page(context, children):
    command, (name, section) = context.command, page_name(context)
    summary = command.get_short_help_str(200).rstrip(".")
    usage = " ".join(command.collect_usage_pieces(context))
    lines = [f'.TH {name.upper()} {section} {DATE} "quasm {__version__}" "quasm manual"']
    lines += [".SH NAME", f"{escaped(name)} \\-", *filled(summary[0].lower() + summary[1:])]
    lines += [".SH SYNOPSIS", f".B {context.command_path}", escaped(usage)]
    lines += [".SH DESCRIPTION", *paragraphs(command.help)]
    lines.append(".SH OPTIONS")
    for title, rows in option_groups(context).items():
        lines += [f'.SS "{escaped(title)}"'] * (title != "Options") + entries(rows)
    if children:
        rows = [(child.info_name, child.command.get_short_help_str(200)) for child in children]
        lines += [".SH COMMANDS", *entries(rows)]
    lines += [".SH EXAMPLES", *paragraphs(command.epilog), ".SH SEE ALSO"]
    related = [
        ".BR {} ({})".format(*page_name(other)) for other in children or [context.find_root()]
    ]
    return "\n".join(lines) + "\n" + ",\n".join(related) + "\n"


def pages(context=None):
    context = context or click.Context(quasm, info_name="quasm", **quasm.context_settings)
    commands = getattr(context.command, "commands", {})
    children = [click.Context(command, context, name) for name, command in commands.items()]
    yield "{}.{}".format(*page_name(context)), page(context, children)
    for child in children:
        yield from pages(child)


if __name__ == "__main__":
    wanted = dict(pages())
    if sys.argv[1:] == ["--check"]:
        found = {path.name: path.read_text() for path in FOLDER.glob("*.[15]")}
        sys.exit(0 if found == wanted else "the manual pages are out of date; run `make man`")
    for name, text in wanted.items():
        (FOLDER / name).write_text(text)
