"""Each fault gives one line with the file, the place and the cause, and leaves no output."""

import json

import pytest

from plain import DATA

GRAPH = "S\ta\tACGT\tDP:f:9\nS\tb\tGGCA\tDP:f:9\n"
READ = "@r\nACGT\n+\nIIII\n"


def model(**part):
    whole = {"name": "p", "variables": 2, "terms": [[1, 0]]} | part
    return json.dumps({"format": "quasm-model", "version": 1, "parts": [whole]})


@pytest.mark.parametrize(
    "line, cause",
    [
        ("L\ta\t+\tu7\t+\t0M", "'u7', which has no S line"),
        ("L\ta\t+\tb\t?\t0M", "orientation '?'"),
        ("L\ta\t+\tb\t+\t9M", "longer than segment"),
        ("L\ta\t+\tb\t+\t2Q", "not a CIGAR"),
        ("L\ta\t+", "cut short"),
        ("S\ta\tAC", "already on line 1"),
        ("S\tc\tAC\tLN:i:3", "2 bases but LN:i:3"),
        ("S\tc\tA!C", "not a base"),
        ("S\tc\tAC\tDP:f:nan", "DP is 'nan'"),
        ("S\tc\tAC\tDP:f:-1", "0 or more"),
        ("S c AC", "separated by tabs"),
    ],
)
def test_bad_graphs(refused, write, tmp_path, line, cause):
    write("g.gfa", GRAPH + line + "\n")
    message = refused("encode tangle g.gfa -o out.json")
    assert "g.gfa:3: " in message and cause in message
    assert [path.name for path in tmp_path.iterdir()] == ["g.gfa"]


@pytest.mark.parametrize(
    "record, cause",
    [
        ("@s\nACGT\n+\nIII\n" + READ, "record 2: 4 bases but 3 quality values"),
        ("@s\nACGT\n+\nII\n" + READ, "record"),
        ("@s\nACGT\n+\nIIIII\n", "record 2: 4 bases but 5 quality values"),
        ("@s\nACGT\n+t\nIIII\n", "record 2: the '+' line names another read"),
        ("@s\nAC T\n+\nIIII\n", "record 2: ' ' in the sequence"),
        ("@s\nACGT\n+\nII\x7fI\n", "not a quality character"),
        ("@s\nAC", "record 2: ends before its '+' line"),
        ("s\nACGT\n+\nIIII\n", "record 2: expected a title"),
    ],
)
def test_bad_reads(refused, write, record, cause):
    write("r.fq", READ + record)
    message = refused(f"map {DATA}/pangenome.gfa r.fq")
    assert "r.fq:" in message and cause in message


@pytest.mark.parametrize(
    "text, cause",
    [
        (model(terms=[[1, 2]]), "term 1 names variable 2, but they run from 0 to 1"),
        (model(terms=[[1, -1]]), "names variable -1"),
        (model(terms=[[1, 0.5]]), "names variable 0.5"),
        (model(terms=[[1, 0], [float("nan"), 1]]), "term 2, [NaN, 1], must start with a finite"),
        (model(terms=[["1", 0]]), "finite coefficient"),
        (model(terms=[[]]), "finite coefficient"),
        (model(variables=10**9), "over the limit"),
        (model(terms=[[1] + [0] * 99]), "degree: 99 is over the limit"),
        (model(constraints={"one_hot": [[0, 5]]}), "one_hot 1 names variable 5"),
        (model(constraints={"conflicts": [[0]]}), "pair of variables"),
        (model(start="012"), "'start' must be 2 characters"),
        (model().replace('"version": 1', '"version": 2'), "quasm-model version 2, newer"),
        (model()[:-9], "cut short"),
        ("[" * 100_000, "nested deeper"),
        ("{}", 'without "format"'),
        ("", "did the step before this one fail?"),
        (GRAPH, "looks like a GFA graph, but a quasm model"),
    ],
)
def test_bad_models(refused, text, cause):
    message = refused("solve", stdin=text)
    assert "stdin" in message and cause in message


def test_a_failure_leaves_an_existing_output_alone(refused, write):
    kept = write("out.json", "precious")
    refused("encode tangle -o out.json", stdin="S\ta\tACGT\n")
    assert kept.read_text() == "precious"


def test_a_graph_without_depth_asks_for_reads(refused):
    assert "run `quasm map`" in refused(f"encode tangle {DATA}/pangenome.gfa")


def test_a_missing_file(refused):
    assert "nowhere.gfa: no such file" in refused("encode tangle nowhere.gfa")
