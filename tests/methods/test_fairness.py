"""What a run says of itself: rates, its start, its windows and its controls."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import plain
from quasm.formats.models.model_file import write_model
from quasm.methods.options import Options
from quasm.methods.rates import restarts_for_99, wilson_interval
from quasm.methods.solve import solve
from quasm.model.builder import Builder
from quasm.model.part import Model, Part, text_to_bits
from quasm.model.polynomial import Polynomial

MIXING = ["iqaoa", "qaoa", "falqon"]


def run(part, method, **options):
    return solve(Model([part]), Options(method, **options)).parts[0]


def needle(size=12, start=False):
    """Every bit costs 1, but all of them together gain: circuits settle on none, at 0."""
    terms = [*([1.0, i] for i in range(size)), [-size - 5.0, *range(size)]]
    ones = np.ones(size, np.uint8)
    return Part("needle", Polynomial.from_terms(size, terms), start=ones if start else None)


def packing(rng, size=40):
    builder = Builder("packing")
    for bit in builder.variables(map(str, range(size))):
        builder.add(-rng.uniform(1, 5), bit)
    builder.conflicts(np.argwhere(np.triu(rng.random((size, size)) < 0.42, 1)), 6.0)
    return builder.build()


def test_known_values_of_the_statistics():
    assert [restarts_for_99(p) for p in (0, 0.02, 0.5, 0.995)] == [None, 228, 7, 1]
    assert wilson_interval(8, 10) == approx((0.4902, 0.9433), abs=1e-4)


@pytest.mark.parametrize(
    "start, certify, source",
    [(False, True, "the proven optimum"), (True, False, "the start"), (False, False, "this run")],
)
def test_a_confidently_wrong_run_scores_nothing_once_better_is_known(start, certify, source):
    found = run(needle(start=start), "vqe", restarts=3, shots=16, certify=certify)
    assert found.best.energy == 0 and found.trace["best_known"]["from"] == source
    rates = [found.trace[key] for key in ("success_rate", "r99")]
    assert rates == ([1, 1] if source == "this run" else [0, None])
    assert (found.trace["hit_rate"] > 0.5) == (source == "this run")


def test_a_result_worse_than_the_start_is_told_and_can_be_replaced(quasm, tmp_path):
    write_model(Model([needle(start=True)]), tmp_path / "m")
    for flag, energy, source in (("", 0, "circuit"), ("--keep-start", -5, "classical")):
        done = quasm(f"solve m --method vqe --restarts 1 --shots 16 {flag}")
        best = json.loads(done.out)["parts"][0]["samples"][0]
        assert (best["energy"], best["source"]) == (energy, source)
        assert "warning: the result is worse than the encoder's start in 1 part" in done.err


def test_windows_say_how_much_they_changed(quasm, tmp_path):
    costs = [[-2.0 if i in (3, 17) else 1.0, i] for i in range(30)]
    part = Part("wide", Polynomial.from_terms(30, costs), start=np.zeros(30, np.uint8))
    write_model(Model([part]), tmp_path / "m")
    done = quasm("solve m --method iqaoa --max-qubits 5")
    assert json.loads(done.out)["parts"][0]["trace"]["changed"] == {"bits": 2, "energy": -4}
    assert "windows changed 2 of 30 bits and -4 of energy" in done.err


@pytest.mark.parametrize("method", [*MIXING, "vqe", "pce"])
@pytest.mark.parametrize("most", [None, 6])
def test_a_control_draws_as_often_as_its_run(method, most, rng):
    few = {"layers": 5} if method == "falqon" else {"iterations": 3}
    found = run(plain.constrained_part(rng, 2), method, control=True, max_qubits=most, **few)
    for control in found.control.values():
        assert control["draws"] == found.trace["draws"] > 0
        assert control.get("windows") == found.trace.get("windows")


@pytest.mark.parametrize("jobs, void", [(4, False), (1, True)])
def test_a_cap_on_jobs_is_shared_with_the_control_or_voids_it(jobs, void):
    device = {"backend": "ibm", "device": "fake_pittsburgh", "max_jobs": jobs}
    found = run(needle(3), "iqaoa", control=True, shots=20, **device)
    (control,) = found.control.values()
    assert control.get("void", False) == void
    assert void or control["draws"] == found.trace["draws"] > 0


def test_pce_is_held_to_a_plain_vector(rng):
    found = run(packing(rng), "pce", control=True, certify=True)
    assert found.control["vector"]["energy"] == approx(found.certificate["optimum"])


@pytest.mark.parametrize("method", MIXING)
@pytest.mark.parametrize("kind", plain.RULED)
def test_every_shot_is_feasible_and_beats_the_controls(method, kind, rng):
    part = plain.ruled_part(kind, rng)
    found = run(part, method, control=True, certify=True, keep=2000)
    assert found.trace["mixer"] == "feasible" and found.optimal
    assert all(part.is_feasible(text_to_bits(sample.bits)) for sample in found.samples)
    assert found.trace["mean_energy"] < found.control["no cost phase"]["mean_energy"]


@pytest.mark.parametrize("method", MIXING)
@pytest.mark.parametrize("backend", ["aer", "mps", "ibm"])
def test_the_feasible_mixer_runs_on_the_other_back_ends(method, backend):
    builder = Builder("path")
    for bit, cost in zip(builder.variables("abc"), (-1.0, -3.0, -1.0), strict=True):
        builder.add(cost, bit)
    builder.conflicts(np.array([[0, 1], [1, 2]]), 4.0)
    options = {"device": "fake_pittsburgh"} if backend == "ibm" else {}
    options |= {"layers": 2} | ({} if method == "falqon" else {"iterations": 4})
    found = run(builder.build(), method, backend=backend, mixer="feasible", shots=64, **options)
    assert (found.trace["mixer"], found.best.bits) == ("feasible", "010")


def test_a_wide_part_is_solved_whole_where_blind_shots_fail(rng):
    part, wins = packing(rng), np.zeros(2)
    for seed in range(5):
        budget = {"shots": 16, "iterations": 3, "max_qubits": 40, "seed": seed}
        found = run(replace(part), "iqaoa", control=True, certify=True, **budget)
        assert found.qubits == 40 and "windows" not in found.trace
        blind = found.control["no cost phase"]["energy"]
        wins += found.optimal, blind == approx(found.certificate["optimum"])
    assert wins[0] >= 4 and wins[1] <= 1


def test_the_published_mixer_stays_available(rng):
    found = run(plain.ruled_part("one-hot", rng), "iqaoa", mixer="x", keep=2000)
    assert not all(sample.feasible for sample in found.samples)
