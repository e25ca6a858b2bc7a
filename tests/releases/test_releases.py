"""All that a release offered still works, and all that it wrote still opens."""

import gzip
import json
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest
from record import arguments, commands

from quasm.cli.main import quasm as command_line
from quasm.formats.models.model_file import read_model, write_model
from quasm.formats.models.samples_file import read_samples, write_samples

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
WRITTEN = [
    (release, path.name.removesuffix(".model.json.gz"))
    for release in RELEASES
    for path in sorted(release.glob("*.model.json.gz"))
]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
each_problem = pytest.mark.parametrize(
    "release, name", WRITTEN, ids=[f"{r.name}-{n}" for r, n in WRITTEN]
)


def recorded(release, key):
    return json.loads((release / "interface.json").read_text())[key]


def text(release, name):
    return gzip.decompress((release / f"{name}.gz").read_bytes()).decode()


def lost_flags(old, new):
    return [
        f"{command} {flag}"
        for command, flags in old.items()
        for flag, was in flags.items()
        if not (now := new.get(command, {}).get(flag))
        or now["shape"] != was["shape"]
        or not set(was["choices"]) <= set(now["choices"])
    ]


def takes_the_same_calls(old, new):
    """The old arguments keep their names and places, and nothing more is needed."""
    kept = all(a[:2] == b[:2] and a[2] >= b[2] for a, b in zip(old, new, strict=False))
    more = (needed and not kind.startswith("VAR") for _, kind, needed in new[len(old) :])
    return kept and len(new) >= len(old) and not any(more)


@each_release
def test_commands_flags_and_choices_remain(release):
    old, new = recorded(release, "commands"), commands(command_line)
    assert old.keys() <= new.keys() and lost_flags(old, new) == []


@each_release
def test_modules_import_under_their_old_names(release):
    assert all(
        import_module(name).__name__.startswith("quasm") for name in recorded(release, "modules")
    )


@each_release
def test_functions_and_classes_take_the_same_calls(release):
    for module, names in recorded(release, "api").items():
        for name, old in names.items():
            found = reduce(getattr, name.split("."), import_module(module))
            assert old is None or takes_the_same_calls(old, arguments(found)), f"{module}.{name}"


def test_these_checks_notice_a_loss():
    old = commands(command_line)
    for change in (dict.clear, lambda flag: flag["choices"].pop()):
        new = json.loads(json.dumps(old))
        change(new["quasm solve"]["--mixer"])
        assert lost_flags(old, new) == ["quasm solve --mixer"]
    was = arguments(lambda a, b=1: None)
    assert takes_the_same_calls(was, arguments(lambda a, b=2, c=3: None))
    for changed in (
        lambda a: None,
        lambda a, c=1: None,
        lambda a, b: None,
        lambda a, b=1, *, c: None,
    ):
        assert not takes_the_same_calls(was, arguments(changed))


@each_problem
def test_samples_decode_as_they_did(pipe, release, name):
    """A FASTA header may gain fields at its end."""
    now = pipe("decode", stdin=text(release, f"{name}.samples.json")).splitlines()
    for line, was in zip(now, text(release, f"{name}.decoded").splitlines(), strict=True):
        assert line == was or (was.startswith(">") and line.startswith(f"{was} "))


@each_problem
def test_a_model_solves_as_well_as_it_did(pipe, release, name):
    solved = pipe("solve", stdin=text(release, f"{name}.model.json"))
    old, new = (json.loads(own)["parts"] for own in (text(release, f"{name}.samples.json"), solved))
    for was, now in zip(old, new, strict=True):
        assert now["samples"][0]["energy"] <= was["samples"][0]["energy"] + 1e-6
    assert pipe("decode", stdin=solved).count(">") == text(release, f"{name}.decoded").count(">")


@each_problem
def test_nothing_in_a_file_is_lost_on_reading(tmp_path, release, name):
    for kind, read, write in (
        ("model", read_model, write_model),
        ("samples", read_samples, write_samples),
    ):
        write(read(release / f"{name}.{kind}.json.gz"), tmp_path / kind)
        assert json.loads((tmp_path / kind).read_text()) == json.loads(
            text(release, f"{name}.{kind}.json")
        )


@each_release
def test_a_weighted_graph_gives_the_same_walk(pipe, release):
    walk = pipe("encode tangle", "solve", "decode", stdin=text(release, "weighted.gfa"))
    assert walk.split("\n")[1:] == text(release, "tangle.decoded").split("\n")[1:]


@each_release
def test_a_checkpoint_resumes(quasm, write, release):
    for name in ("tangle.model.json", "checkpoint"):
        write(name, text(release, name))
    done, parts = (
        quasm(recorded(release, "checkpointed")),
        json.loads(text(release, "checkpointed.json"))["parts"],
    )
    assert (
        f"resuming after {len(parts)} finished" in done.err
        and json.loads(done.out)["parts"] == parts
    )
