"""Record what a release offers and writes: record.py FOLDER, run in the release's checkout.

`test_releases.py` holds every later version to each folder beside this script.
"""

import gzip
import inspect
import json
import pkgutil
import re
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

PROBLEMS = {
    "tangle": "encode tangle weighted.gfa",
    "tangle-paper": "encode tangle {data}/assembly.gfa --paper --encoding binary",
    "overlap": "encode overlap {data}/long.fq.gz --all-reads",
    "hybrid": "encode hybrid {data}/short.fq.gz --long {data}/long.fq.gz",
    "msa": "encode msa {data}/family.fa",
    "rna": "encode rna --pseudoknots {data}/rna.fa",
}
CHECKPOINTED = "solve tangle.model.json --method iqaoa --seed 3 --shots 64 --checkpoint checkpoint"


def commands(command, name="quasm"):
    """Each command's flags and arguments, with the choices that they take."""
    own = {}
    for parameter in command.params:
        shape = [parameter.nargs, parameter.multiple, getattr(parameter, "is_flag", False)]
        described = {"shape": shape, "choices": list(getattr(parameter.type, "choices", ()))}
        own |= dict.fromkeys(parameter.opts + parameter.secondary_opts, described)
    found = {name: own}
    for word, child in getattr(command, "commands", {}).items():
        found |= commands(child, f"{name} {word}")
    return found


def arguments(function):
    """Each as its name, its kind and whether it is needed."""
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, p.default is p.empty] for p in parameters]


def public_names(module):
    """A module's own functions and classes, and their methods; a property has no arguments."""
    found = {}
    for name, value in vars(module).items():
        own = callable(value) and getattr(value, "__module__", None) == module.__name__
        if own and not name.startswith("_"):
            found[name] = arguments(value)
            for member, held in vars(value).items() if inspect.isclass(value) else ():
                if not member.startswith("_"):
                    bound = getattr(value, member)
                    method = inspect.isfunction(held) or isinstance(held, classmethod)
                    found[f"{name}.{member}"] = arguments(bound) if method else None
    return found


def documented_modules(page):
    """Those in the first column of its tables."""
    cells = re.findall(r"^\| (`.*?) \|", page, re.MULTILINE)
    names = (name for cell in cells for name in re.findall(r"`([a-z_.A-Z]+)`", cell))
    problems = ("tangle", "overlap", "hybrid", "msa", "rna")
    return sorted({"quasm." + name.replace("NAME", own) for name in names for own in problems})


def interface():
    package, main = import_module("quasm"), import_module("quasm.cli.main")
    modules = [found.name for found in pkgutil.walk_packages(package.__path__, "quasm.")]
    documented = documented_modules(Path("docs/api.md").read_text().partition("| Module")[2])
    api = {name: public_names(import_module(name)) for name in documented}
    api["quasm"] = {
        name: arguments(getattr(package, name)) for name in getattr(package, "__all__", ())
    }
    return {
        "commands": commands(main.quasm),
        "modules": [name for name in modules if name != "quasm.__main__"],
        "api": api,
        "checkpointed": CHECKPOINTED,
    }


def write_files(folder):
    def quasm(line):
        words = line.format(data=Path("test-data").resolve()).split()
        subprocess.run(["quasm", *words, "-q"], cwd=folder, check=True)

    quasm("map {data}/pangenome.gfa {data}/sample.fq.gz -o weighted.gfa")
    for name, encode in PROBLEMS.items():
        quasm(f"{encode} -o {name}.model.json")
        quasm(f"solve {name}.model.json --keep 2 -o {name}.samples.json")
        quasm(f"decode {name}.samples.json -o {name}.decoded")
    quasm(f"{CHECKPOINTED} -o checkpointed.json")


if __name__ == "__main__":
    target = Path(sys.argv[1])
    target.mkdir()
    lines = (
        f"{json.dumps(key)}: " + json.dumps(value).replace('}, "quasm', '},\n  "quasm')
        for key, value in interface().items()
    )
    (target / "interface.json").write_text("{" + ",\n ".join(lines) + "}\n")
    with tempfile.TemporaryDirectory() as scratch:
        write_files(scratch)
        for path in Path(scratch).iterdir():
            (target / f"{path.name}.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
