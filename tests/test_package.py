"""The package's front door, its old names, and its shape."""

import ast
import subprocess
import sys
import tomllib
from importlib import import_module, metadata
from pathlib import Path

import pytest

import quasm as package
from plain import DATA, sequences
from quasm.cli.headings import option_groups
from quasm.cli.main import quasm as command_line
from quasm.errors import OptionError
from quasm.methods.options import METHODS
from quasm.moved import MOVED

SOURCE = Path(package.__file__).parent


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            yield from ((getattr(node, "module", alias.name), alias.name) for alias in node.names)


def test_a_notebook_gets_what_the_command_line_does(pipe, tmp_path):
    reads = [DATA / f"diploid_{end}.fq.gz" for end in (1, 2)]
    graph = package.read_panel(DATA / "locus.fa", DATA / "locus.vcf")[0].graph
    samples = package.solve(
        package.encode_tangle(graph, package.map_reads(graph, *reads, ploidy=2))
    )
    assembly = package.decode_tangle(samples)
    polished = package.polish(assembly, *reads)
    package.write_fasta(polished.contigs, tmp_path / "out.fa")
    package.write_vcf(assembly, tmp_path / "out.vcf", "chr1", polished)
    head = f"map {DATA}/locus.fa {DATA}/locus.vcf {reads[0]} {reads[1]} --ploidy 2"
    solved, decode = (
        pipe(head, "encode tangle", "solve"),
        f"decode --reads {reads[0]} --reads {reads[1]}",
    )
    assert sequences((tmp_path / "out.fa").read_text()) == sequences(pipe(decode, stdin=solved))
    calls = (tmp_path / "out.vcf").read_text(), pipe(f"{decode} --format vcf", stdin=solved)
    ours, theirs = (
        [line.split("\t")[:5] for line in text.splitlines() if line[0] != "#"] for text in calls
    )
    assert ours == theirs and ours


def test_the_typed_names_are_the_lazy_ones():
    typed = {
        (home, name) for home, name in imports(SOURCE / "__init__.py") if name in package.__all__
    }
    assert typed == {(getattr(package, name).__module__, name) for name in package.__all__}


def test_the_package_and_the_help_load_nothing_heavy():
    code = "import sys; from quasm.cli.main import run; run(['solve', '--help']); import quasm;"
    code += " quasm.Options(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


@pytest.mark.parametrize("old", ["genome.ties", "backends.blocks", "formats.gfa", "methods.pagd"])
def test_an_old_name_is_the_same_module(old):
    module = import_module(f"quasm.{old}")
    assert (
        module is import_module(f"quasm.{MOVED[old]}") and module.__spec__.name == module.__name__
    )


def test_no_folder_is_a_heap():
    folders = {path.parent for path in SOURCE.rglob("*.py")}
    assert max(len(list(folder.glob("*.py"))) for folder in folders) <= 16


def test_all_that_is_imported_is_declared():
    declared = tomllib.loads((SOURCE.parent / "pyproject.toml").read_text())["project"][
        "dependencies"
    ]
    names = {text.partition(">")[0].lower().replace(".", "-") for text in declared}
    used = {home.partition(".")[0] for path in SOURCE.rglob("*.py") for home, _ in imports(path)}
    providers = metadata.packages_distributions()
    for module in used - {"quasm", "compression", "backports", *sys.stdlib_module_names}:
        assert names & {
            own.lower().replace("_", "-").replace(".", "-") for own in providers[module]
        }, module


def test_each_methods_options_reach_the_help_and_the_settings():
    solve = command_line.commands["solve"]
    groups = option_groups(solve.context_class(solve))
    assert max(map(len, groups.values())) < 10
    for name, method in METHODS.items():
        for option in method.options:
            (rows,) = (
                rows for title, rows in groups.items() if title.startswith(f"--method {name},")
            )
            assert any(option.flag in row[0] for row in rows)
            with pytest.raises(OptionError, match=f"{option.flag} has no effect on --method auto"):
                package.Options(**{option.name: 1})
    with pytest.raises(OptionError, match="--mixer is one of feasible, x, xy"):
        package.Options("qaoa", mixer="z")


def test_a_filled_cache_serves_without_being_writable(tmp_path, monkeypatch):
    import numba

    from quasm.jit import kernel

    def doubled(number):
        return 2 * number

    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert kernel(doubled)(2) == 4
    monkeypatch.setattr("tempfile.TemporaryFile", refuse)
    monkeypatch.setattr("os.replace", refuse)
    again = kernel(doubled)
    assert (again(3), again(0.25)) == (6, 0.5) and sum(again.stats.cache_hits.values()) == 1
