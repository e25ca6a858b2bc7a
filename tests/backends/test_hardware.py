"""The IBM back end, on fake devices and a stand-in for the service. Nothing here goes online."""

import json
from itertools import combinations, pairwise

import numpy as np
import pytest
import qiskit_ibm_runtime
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit_ibm_runtime.accounts.exceptions import AccountNotFoundError

import plain
from quasm.backends.circuit import RY, Circuit, Phase, rotations
from quasm.backends.hardware.compiler import Compiler
from quasm.backends.hardware.devices import fake_device
from quasm.backends.hardware.noisy import NoisySimulator
from quasm.model.polynomial import Polynomial

TOKEN = "s3cr3t" * 8
SOLVE = "solve --method iqaoa --backend ibm --iterations 3 --shots 50"
PARTS = [{"name": f"p{i}", "variables": 3, "terms": [[-1, i], [2, 0, 1], [1, 2]]} for i in range(3)]
MODEL = json.dumps({"format": "quasm-model", "version": 1, "parts": PARTS})


@pytest.fixture(scope="module")
def heron():
    return Compiler(fake_device("fake_pittsburgh").target)


class StandIn:
    """A service with one device. It can break the wait for a job, or fail the job itself."""

    def __init__(self):
        self.device, self.jobs, self.options = fake_device("fake_manila"), {}, []
        self.lose_connection_at = self.fail_at = None

    def least_busy(self, **_):
        return self.device

    def backends(self):
        return [self.device]

    def job(self, job_id):
        return self.jobs[job_id]


@pytest.fixture
def service(monkeypatch):
    service, sampler = StandIn(), qiskit_ibm_runtime.Sampler

    class Job:
        def __init__(self, local):
            self.local, self.number = local, len(service.jobs) + 1
            service.jobs[self.job_id()] = self

        def job_id(self):
            return f"job{self.number}"

        def status(self):
            return "ERROR" if service.fail_at == self.number else "RUNNING"

        def result(self):
            if self.number in (service.fail_at, service.lose_connection_at):
                raise RuntimeError(f"refused with Authorization: {TOKEN}")
            return self.local

    class Sampler:
        def __init__(self, mode, options):
            service.options.append(options)
            self.local = sampler(
                NoisySimulator(mode.target), options | {"simulator": {"seed_simulator": 1}}
            )

        def run(self, pubs, shots):
            return Job(self.local.run(pubs, shots=shots).result())

    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", lambda: service)
    monkeypatch.setattr(qiskit_ibm_runtime, "Sampler", Sampler)
    return service


def test_parts_share_their_jobs(service, pipe):
    samples = json.loads(pipe(SOLVE, stdin=MODEL))
    assert samples["run"]["job_ids"] == ["job1", "job2", "job3"]
    assert [part["samples"][0]["energy"] for part in samples["parts"]] == [-1, -1, 0]
    assert all(options["dynamical_decoupling"]["enable"] for options in service.options)


def test_an_interrupted_run_collects_its_jobs(service, quasm, pipe, tmp_path):
    service.lose_connection_at = 2
    done = quasm(SOLVE, "--checkpoint run.ckpt -q", stdin=MODEL)
    assert done.status == 1 and "job job2 on fake_manila failed" in done.err
    assert TOKEN not in done.err + (tmp_path / "run.ckpt").read_text()
    service.lose_connection_at = None
    resumed = json.loads(pipe(SOLVE + " --checkpoint run.ckpt", stdin=MODEL))
    assert len(service.jobs) == 3
    fresh = json.loads(pipe(SOLVE, stdin=MODEL))
    assert [p["samples"] for p in resumed["parts"]] == [p["samples"] for p in fresh["parts"]]


def test_a_failed_job_is_submitted_again(service, quasm):
    service.fail_at = 2
    assert [quasm(SOLVE, "--checkpoint run.ckpt", stdin=MODEL).status for _ in "12"] == [1, 0]
    assert len(service.jobs) == 4


def test_max_jobs_caps_the_run(service, quasm):
    done = quasm(SOLVE, "--max-jobs 2", stdin=MODEL)
    assert done.status == 0 and "stopped at --max-jobs 2" in done.err and len(service.jobs) <= 2


def test_a_dry_run_submits_nothing(service, pipe):
    costs = dict(line.split("\t") for line in pipe(SOLVE + " --dry-run", stdin=MODEL).splitlines())
    assert (costs["qubits"], costs["jobs"], costs["shots"]) == ("3", "3", "450")
    assert int(costs["two-qubit gates"]) >= 2 and not service.jobs


def test_unknown_devices(service, refused):
    assert "no device 'ibm_x'; try fake_manila" in refused(SOLVE, "--device ibm_x", stdin=MODEL)
    assert "try fake_pittsburgh" in refused(SOLVE, "--device fake_pitsburg", stdin=MODEL)


def test_a_missing_account(monkeypatch, refused):
    def no_account():
        raise AccountNotFoundError("none")

    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", no_account)
    assert "no IBM Quantum account is saved" in refused(SOLVE, stdin=MODEL)


def test_a_line_avoids_dead_couplers(heron):
    line = heron.line(40)
    assert len(set(line)) == 40
    assert all(heron.target["cz"][pair].error < 0.05 for pair in pairwise(line))


def test_a_dense_layer_compiles_to_linear_depth(heron, rng):
    dense = Polynomial.from_terms(
        16, [[rng.normal(), *pair] for pair in combinations(range(16), 2)]
    )
    compiled = heron.compile(Circuit(16, (rotations(RY, np.ones(16)), Phase(dense, 0.3))))
    assert compiled.strategy == "swap network" and compiled.two_qubit_depth <= 50


@pytest.mark.parametrize("degree", [2, 4])
def test_compiled_circuits_compute_the_same_state(heron, rng, degree):
    circuit, _ = plain.random_circuit(rng, 6, degree=degree)
    assert len(heron.strategies(circuit)) > 1
    for strategy in heron.strategies(circuit):
        native, places = heron.compile_by(circuit, strategy).placed(range(156), measured=False)
        small = QuantumCircuit(6)
        for step in native.data:
            physical = tuple(native.find_bit(qubit).index for qubit in step.qubits)
            assert heron.target.instruction_supported(step.name, physical)
            small.append(step.operation, [places.index(qubit) for qubit in physical])
        assert abs(np.vdot(Statevector(small).data, plain.qiskit_state(circuit))) > 1 - 1e-9


@pytest.mark.parametrize("device", ["fake_manila", "fake_brisbane"])
def test_fake_noise_matches_a_density_matrix(rng, device):
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

    target = fake_device(device).target
    compiled = Compiler(target).compile(plain.random_circuit(rng, 3, layers=4)[0])
    circuit, _ = compiled.placed(range(target.num_qubits), measured=True)
    noise = NoiseModel()
    for name, qubits in {
        (s.name, tuple(circuit.find_bit(q).index for q in s.qubits)) for s in circuit.data
    }:
        error, levels = target[name][qubits].error, 2 ** len(qubits)
        if name == "measure":
            noise.add_readout_error(ReadoutError([[1 - error, error], [error, 1 - error]]), qubits)
        elif error:
            noise.add_quantum_error(
                depolarizing_error(error * levels / (levels - 1), len(qubits)), name, qubits
            )
    aer = AerSimulator(method="density_matrix", noise_model=noise, seed_simulator=1)
    theirs = aer.run(circuit, shots=20000, memory=True).result().results[0].data.memory
    ours = NoisySimulator(target).run([circuit] * 8, 2500, 1, [{}] * 8).result().results
    ours = [shot for result in ours for shot in result.data.memory]
    a, b = (
        np.bincount([int(shot, 16) for shot in shots], minlength=8) / 20000
        for shots in (ours, theirs)
    )
    assert np.abs(a - b).sum() / 2 < 0.025
