"""The samples file. docs/formats.md describes it."""

from typing import Any

from quasm.formats.models.documents import Fields, format_document, parse_document
from quasm.formats.output import write_output
from quasm.formats.sniff import Kind
from quasm.formats.streams import PathLike, open_input
from quasm.model.samples import Sample, Samples, Solution


def read_samples(path: PathLike) -> Samples:
    with open_input(path) as source:
        return parse_samples(parse_document(source, Kind.SAMPLES))


def parse_samples(document: Fields) -> Samples:
    parts = [parse_solution(name, fields) for name, fields in document.named_parts().items()]
    return Samples(parts, document.get("problem", dict, {}), document.get("run", dict, {}))


def _parse_sample(fields: Fields) -> Sample:
    bits = fields.get("bits", str)
    if bits.strip("01"):
        raise fields.fault("'bits' may hold only 0 and 1")
    return Sample(
        bits=bits,
        energy=fields.get("energy", float),
        count=fields.get("count", int, 0),
        feasible=fields.get("feasible", bool, True),
        source=fields.get("source", str, "classical"),
    )


def parse_solution(name: str, fields: Fields) -> Solution:
    rows = enumerate(fields.get("samples", list), 1)
    samples = [_parse_sample(fields.within(row, f"sample {number}")) for number, row in rows]
    return Solution(
        name=name,
        samples=sorted(samples, key=lambda sample: sample.energy),
        qubits=fields.get("qubits", int, 0),
        shots=fields.get("shots", int, 0),
        optimal=fields.get("optimal", bool, False),
        trace=fields.get("trace", dict, {}),
        start_energy=fields.get("start_energy", float, None),
        certificate=fields.get("certificate", dict, None),
        control=fields.get("control", dict, None),
    )


def solution_to_json(solution: Solution) -> dict[str, Any]:
    data = vars(solution) | {"samples": [vars(sample) for sample in solution.samples]}
    return {key: value for key, value in data.items() if value is not None}


def write_samples(samples: Samples, path: PathLike) -> None:
    head = {"run": samples.run, "problem": samples.problem}
    parts = [solution_to_json(part) for part in samples.parts]
    write_output(path, format_document("quasm-samples", head, parts))
