import csv
import io

import pytest

from plain import DATA


@pytest.fixture
def model(pipe, write):
    return write("m", pipe(f"encode rna --pseudoknots {DATA}/rna.fa"))


def rows_of(table):
    return list(csv.DictReader(io.StringIO(table), delimiter="\t"))


def test_all_methods_and_controls_have_one_budget(pipe, model):
    rows = rows_of(pipe(f"compare {model} --part knot/1 --seeds 1 --shots 8"))
    assert {row["method"] for row in rows} == {"iqaoa", "falqon", "vqe", "qaoa", "pce", "anneal"}
    assert {row["shots"] for row in rows} == {"40"} and len(rows) == 14
    for row in rows:
        assert float(row["low"]) <= float(row["success"]) <= float(row["high"])
        assert (row["shots_to_solution"] == "NA") == (row["success"] == "0")
    ours = rows[0]
    assert (ours["method"], ours["qubits"], ours["success"]) == ("iqaoa", "36", "1")
    assert int(ours["two_qubit_gates"]) > 1000


def test_a_method_takes_options_and_the_table_is_drawn(quasm, pipe, model, tmp_path):
    line = f"compare {model} --part knot/1 --seeds 3 -m iqaoa"
    table = quasm(line, "-m", Spaced("iqaoa --layers 1")).out
    success = {row["method"]: float(row["success"]) for row in rows_of(table)[::2]}
    assert success["iqaoa"] > success["iqaoa --layers 1"]
    assert "iqaoa --layers 1" in pipe("report", stdin=table)
    assert "  control: no cost phase" in pipe(f"{line} --format table")


class Spaced:
    """One word, spaces and all."""

    def __init__(self, text):
        self.text = text

    def __str__(self):
        return self.text


@pytest.mark.parametrize(
    "words, status, cause",
    [
        ("--part nothing", 1, "no part 'nothing'"),
        ("--variables 1000-", 1, "none is of that size"),
        ("-m magic", 2, "--method 'magic'"),
    ],
)
def test_what_cannot_be_compared_is_refused(refused, model, words, status, cause):
    assert cause in refused(f"compare {model} {words}", status=status)


def test_a_damaged_table_names_its_line(pipe, refused, model):
    header, first, *_ = pipe(f"compare {model} --part knot/1 --seeds 1 -m iqaoa").splitlines()
    assert ":2: 3 cells" in refused("report", stdin=f"{header}\na\tb\tc\n")
    cells = first.split("\t")
    cells[header.split("\t").index("success")] = "1.5"
    assert "success cannot be '1.5'" in refused("report", stdin=header + "\n" + "\t".join(cells))
