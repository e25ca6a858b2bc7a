"""What decode reads: samples, the shards of a run, or a table of bitstrings with its model."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

from quasm.errors import InputError
from quasm.formats.models.documents import parse_document
from quasm.formats.models.model_file import read_model
from quasm.formats.models.samples_file import parse_samples
from quasm.formats.sniff import TABLES, Kind
from quasm.formats.streams import PathLike, Source, display_name, open_input
from quasm.formats.tables import Row, column_of, joined_quotes, read_table, text_of, tsv_row
from quasm.model.part import Model, text_to_bits
from quasm.model.samples import Sample, Samples, Solution

_MODEL_LINE = "# model "
BITS = ("bits", "bitstring")


def format_table(samples: Samples) -> Iterator[str]:
    yield tsv_row(("part", "bits", "energy", "count", "feasible", "source"))
    for part in samples.parts:
        for bits, energy, count, feasible, source in (vars(s).values() for s in part.samples):
            yield tsv_row((part.name, bits, float(energy), count, str(feasible).lower(), source))
    yield "# character i of bits is variable i\n"
    yield f"{_MODEL_LINE}{samples.run['model']}\n"


def _rows(source: Source, model: Model) -> Iterator[tuple[int, list[str]]]:
    """A part's name and its bits. Without a header they come first, or the bits alone."""
    names, lines = {part.name.strip() for part in model.parts}, []
    for number, line in joined_quotes(source.lines()):
        if line.startswith(_MODEL_LINE) and line.strip(",;\t ").split()[2:] != [
            model.fingerprint()
        ]:
            raise InputError(source.name, "these bits are from another model", number)
        if not re.match(r'#|"# (model|character) ', line) or line.split("\t")[0] in names:
            lines.append((number, line))

    def starts(cells: list[str]) -> bool:
        named = len(cells) > 1 and not names.isdisjoint((cells[0], text_of(cells[0]).strip()))
        bare = len(names) == 1 and bool(re.fullmatch("[01]+", cells[0]))
        return named or bare or column_of(cells, BITS) is not None

    rows = list(read_table(lines, starts)) or [Row(n, [line]) for n, line in lines if line.strip()]
    bits, part = (
        column_of(rows[0].cells, own) if rows else None for own in (BITS, ["part", "name"])
    )
    headed = bits is not None and not any(re.fullmatch("[01]+", cell) for cell in rows[0].cells)
    for number, cells in rows[headed:]:
        if headed:
            cells = ["".join(cells[k : k + 1]) for k in (part, bits) if k is not None]
        if len(names) == 1 and not (cells[1:] and names & {cells[0], text_of(cells[0]).strip()}):
            cells = (
                [model.parts[0].name, *cells]
                if not cells[0].strip("01") or not cells[1:]
                else cells
            )
        yield number, cells


def _parse_table(source: Source, model: Model, found: dict[str, dict[str, Sample]]) -> None:
    """Energies are recomputed."""
    parts = {part.name.strip(): part for part in model.parts}
    for number, cells in _rows(source, model):
        part = parts.get(text_of(cells[0]).strip()) or parts.get(cells[0])
        if not part or not cells[1:]:
            cause = f"expected a part of the model and its bits, not {' '.join(cells)[:40]!r}"
            raise InputError(source.name, cause, number)
        text = cells[1].removeprefix("'")
        if len(text) != part.variables or text.strip("01"):
            cause = f"part {part.name!r} needs {part.variables} bits, each 0 or 1"
            spoilt = (
                re.fullmatch(r"1[01]*|0|[\d.,]+[Ee]\+?\d+", text) and len(text) < part.variables
            )
            hint = "; a spreadsheet may have taken them for a number" * bool(spoilt)
            raise InputError(
                source.name, f"{cause}, not the {len(text)} of {text[:20]!r}{hint}", number
            )
        bits = text_to_bits(text)
        sample = Sample(text, part.polynomial.energy(bits), 0, part.is_feasible(bits), "classical")
        found.setdefault(part.name, {})[text] = sample


def _merge(shards: list[tuple[str, Samples]]) -> Samples:
    (first_name, first), owners = shards[0], dict[int, str]()
    count = None
    for name, shard in shards:
        if shard.run.get("model") != first.run.get("model") or shard.problem != first.problem:
            raise InputError(name, f"is from another model than {first_name}")
        options = shard.run.get("options")
        place = options.get("shard", [1, 1]) if isinstance(options, dict) else [1, 1]
        if not isinstance(place, list) or list(map(type, place)) != [int, int]:
            raise InputError(name, "'shard' must be two whole numbers")
        number, total = place
        if total != (count := count or total):
            raise InputError(name, f"is shard {number}/{total}, but {first_name} is one of {count}")
        if number in owners:
            raise InputError(name, f"is shard {number}/{total}, and so is {owners[number]}")
        owners[number] = name
    missing = [f"{n}/{count}" for n in range(1, min(count or 1, 10**4) + 1) if n not in owners]
    if missing:
        raise InputError(first_name, f"is one shard of a run; missing: {', '.join(missing[:8])}")
    parts = [part for _, shard in shards for part in shard.parts]
    return Samples(parts, first.problem, first.run)


def read_answers(paths: Sequence[PathLike | Source], model_path: PathLike | None = None) -> Samples:
    model = None if model_path is None else read_model(model_path)
    shards, rows = [], dict[str, dict[str, Sample]]()
    for path in paths:
        with nullcontext(path) if isinstance(path, Source) else open_input(path) as source:
            if source.kind is Kind.BITS and model is None:
                raise InputError(
                    source.name, "is a table of bitstrings; give its model with --model"
                )
            if model and source.kind in TABLES:
                _parse_table(source, model, rows)
                continue
            shard = parse_samples(parse_document(source, Kind.SAMPLES))
        if model and shard.run.get("model") not in (None, model.fingerprint()):
            raise InputError(source.name, "is from another model than --model")
        shards.append((source.name, shard))
    samples = _merge(shards) if shards else Samples([])
    for name, found in rows.items():
        samples.parts.append(
            Solution(name, sorted(found.values(), key=lambda sample: sample.energy))
        )
    if model:
        samples.problem = model.problem
    return samples


@contextmanager
def unless_damaged(path: PathLike) -> Iterator[None]:
    """Around code that reads `problem` and the traces, whose shape only their writers know."""
    try:
        yield
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        cause = f"is not as quasm wrote it; was it edited? ({error!r})"
        raise InputError(display_name(path), cause) from error
