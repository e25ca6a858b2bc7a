"""Tables as people save them: any usual separator, stray spaces, empty rows, a title on top."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from quasm.errors import InputError

SEPARATORS = "\t;,|"
_FORMULA = re.compile(r"'*\s*[-=+@]|'*[\t\r]")
PREAMBLE = 10  # lines above the header that are looked through


class Row(NamedTuple):
    number: int
    cells: list[str]


def split_line(text: str, separator: str | None) -> list[str]:
    """None stands for any run of spaces."""
    if separator is None:
        return text.split()
    try:
        cells = next(
            csv.reader([text.replace("\0", "")], delimiter=separator, skipinitialspace=True), []
        )
    except csv.Error:
        cells = text.split(separator)
    return [cell.strip() for cell in cells]


def joined_quotes(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """A quoted first cell may run over several lines."""
    rest = iter(lines)
    for number, text in rest:
        while (
            re.fullmatch(r'"([^"]|"")*', text) and len(text) < 1000 and (more := next(rest, None))
        ):
            text += "\n" + more[1]
        yield number, text


def heading_of(cell: str) -> str:
    """Lower case, with no marks, and "_" for spaces."""
    return "_".join(re.findall(r"[a-z0-9]+", cell.lower()))


def read_table(
    lines: Iterable[tuple[int, str]], starts: Callable[[list[str]], bool]
) -> Iterator[Row]:
    """From the first row that `starts` accepts, by the separator with which it does. Nothing if
    there is none near the top."""
    filled = ((number, text) for number, text in lines if text.strip(SEPARATORS + ' "'))
    for _, (number, text) in zip(range(PREAMBLE), filled, strict=False):
        for separator in (*(own for own in SEPARATORS if own in text), None):
            if starts(cells := split_line(text, separator)):
                yield Row(number, cells)
                header = not re.search(r"\d", text)  # which `cat` repeats
                rest = (pair for pair in filled if not header or pair[1] != text)
                yield from (Row(at, split_line(line, separator)) for at, line in rest)
                return


def column_of(header: Sequence[str], names: Iterable[str]) -> int | None:
    """That of the first of these names which the header has."""
    headings = list(map(heading_of, header))
    return next((headings.index(name) for name in names if name in headings), None)


def number_in(text: str) -> float | None:
    """A comma may be the decimal point, unless it could as well mark thousands."""
    if re.fullmatch(r"[-+]?(\d+,(\d{1,2}|\d{4,})|0,\d+)", text):
        text = text.replace(",", ".")
    try:
        return float(text.replace("\N{MINUS SIGN}", "-")) if "_" not in text else None
    except ValueError:
        return None


def cell_of(name: str, row: Row, column: int) -> str:
    if column >= len(row.cells):
        raise InputError(name, f"the row ends before column {column + 1}", row.number)
    return row.cells[column]


def _tsv_cell(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    if _FORMULA.match(value):
        value = "'" + value
    return '"' + value.replace('"', '""') + '"' if re.search(r'["\t\r\n]|^#', value) else value


def tsv_row(values: Iterable[object]) -> str:
    """Text stays text: it is quoted as in CSV, and an apostrophe keeps a spreadsheet from running
    what looks like a formula. Numbers must be given as numbers."""
    return "\t".join(map(_tsv_cell, values)) + "\n"


def text_of(cell: str) -> str:
    """Without the apostrophe that `tsv_row` may have put before it."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
