"""The folder in which the experiments run their commands and leave their figures."""

import hashlib
import json
import shlex
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from quasm.cli.main import run


class Row(NamedTuple):
    """A table or figure of a paper, beside ours."""

    item: str
    published: str
    ours: str
    command: str
    verdict: str


def verdict(holds, otherwise):
    return "reproduced" if holds else f"differs: {otherwise}"


def listed(values, form="{}"):
    return ", ".join("-" if value is None else form.format(value) for value in values)


@dataclass
class Bench:
    """Works in the current folder. A command whose output is there is not run again."""

    full: bool
    threads: int | None = None
    extra: str = ""  # a reader's own options, for each `quasm solve`
    commands: dict[str, None] = field(default_factory=dict)

    def pick(self, quick, full):
        return full if self.full else quick

    def write(self, name, text):
        Path(name).write_text(text)
        return name

    def fasta(self, name, records):
        return self.write(name, "".join(f">{title}\n{text}\n" for title, text in records))

    def quasm(self, command, output):
        """Run `quasm COMMAND -o OUTPUT`. quasm writes a file whole or not at all."""
        self.commands[f"quasm {command} -o {output}"] = None
        if not Path(output).exists():
            threads = ["-t", str(self.threads)] if self.threads else []
            began = time.perf_counter()
            if run([*shlex.split(command), "-q", "-o", output, *threads]):
                raise SystemExit(f"failed: quasm {command}")
            Path(f"{output}.seconds").write_text(f"{time.perf_counter() - began}\n")
        return output

    def samples(self, model, options):
        command = " ".join(f"solve {model} {options} {self.extra}".split())
        Path("runs").mkdir(exist_ok=True)
        return self.quasm(command, f"runs/{hashlib.sha256(command.encode()).hexdigest()[:12]}.json")

    def solve(self, model, options):
        """The only part of the samples, with the `seconds` that its run took."""
        path = self.samples(model, options)
        (part,) = json.loads(Path(path).read_text())["parts"]
        timing = Path(f"{path}.seconds")
        return part | {"seconds": float(timing.read_text() if timing.exists() else "nan")}


def part_of(model):
    (part,) = json.loads(Path(model).read_text())["parts"]
    return part


def best_energy(part):
    return min((s["energy"] for s in part["samples"] if s["feasible"]), default=None)


def panels(rows, columns, **shared):
    figure = Figure(figsize=(3.4 * columns, 2.7 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def save(figure, name):
    """Returns a link to the picture."""
    Path("figures").mkdir(exist_ok=True)
    figure.savefig(f"figures/{name}.png", dpi=90)
    return f"[drawn](figures/{name}.png)"
