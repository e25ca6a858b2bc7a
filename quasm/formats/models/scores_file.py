"""The table that `compare` writes: as TSV, which `report` reads, and for a terminal."""

from collections.abc import Iterator, Sequence
from math import isfinite
from typing import Any

from quasm.errors import InputError
from quasm.formats.streams import Source
from quasm.formats.tables import (
    column_of,
    heading_of,
    joined_quotes,
    number_in,
    read_table,
    text_of,
    tsv_row,
)
from quasm.model.scores import ALL_PARTS, NO_CONTROL, Score

NEVER = "NA"
_KINDS = Score.__annotations__


def _cell(value: object) -> object:
    return NEVER if value is None else f"{value:.6g}" if isinstance(value, float) else value


def format_scores(scores: Sequence[Score]) -> str:
    return "".join(map(tsv_row, [Score._fields, *(map(_cell, score) for score in scores)]))


def _value(column: str, text: str) -> Any:
    if _KINDS[column] is str:
        return text_of(text)
    if text == NEVER and column.endswith("to_solution"):
        return None
    number = number_in(text)
    if (
        number is None
        or not isfinite(number)
        or number < 0
        or (column in ("success", "low", "high") and number > 1)
    ):
        raise ValueError
    return int(number) if _KINDS[column] is int else number


def parse_scores(source: Source) -> list[Score]:
    """Columns may come in any order, and tables may be joined end to end."""
    lines = (pair for pair in joined_quotes(source.lines()) if not pair[1].startswith("#"))
    rows = read_table(lines, lambda cells: column_of(cells, ["shots_to_solution"]) is not None)
    first, titles = next(rows, (1, []))
    scores, header = [], list(map(heading_of, titles))
    if missing := [column for column in Score._fields if column not in header]:
        raise InputError(source.name, f"the column {missing[0]!r} is missing", first)
    for number, cells in (row for row in rows if row.cells != titles):
        if len(cells) != len(header):
            raise InputError(source.name, f"{len(cells)} cells for {len(header)} columns", number)
        row, values = dict(zip(header, cells, strict=True)), []
        for column in Score._fields:
            try:
                values.append(_value(column, row[column]))
            except ValueError:
                cause = f"{column} cannot be {row[column][:20]!r}"
                raise InputError(source.name, cause, number) from None
        scores.append(Score(*values))
    if not scores:
        raise InputError(source.name, "the comparison has no row")
    return scores


def readable_rows(scores: Sequence[Score]) -> list[list[str]]:
    """With a header. A control's row stands under its method's."""
    by_part = any(score.part != ALL_PARTS for score in scores)
    header = "runs,success,95% interval,shots,expectations,shots to 99%,s to 99%,qubits,2q gates"
    rows = [["method", "part" if by_part else "parts", *header.split(",")]]
    for s in scores:
        solved = s.shots_to_solution is not None and s.seconds_to_solution is not None
        rows.append(
            [
                s.method if s.control == NO_CONTROL else f"  control: {s.control}",
                s.part if by_part else f"{s.parts:,}",
                f"{s.runs:,}",
                f"{s.success:.0%}",
                f"{100 * s.low:.0f}-{s.high:.0%}",
                *(f"{count:,.0f}" if count else "-" for count in (s.shots, s.expectations)),
                f"{s.shots_to_solution:,.0f}" if solved and s.shots else "-",
                f"{s.seconds_to_solution:.3g}" if solved else "-",
                *(f"{count:,}" if s.qubits else "-" for count in (s.qubits, s.two_qubit_gates)),
            ]
        )
    return rows


def aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Lines of a table, with its first column to the left and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *rest in rows:
        yield "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]) + "\n"
