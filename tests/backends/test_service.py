"""Runs on the stand-in for IBM's service: what they cost, who pays, and every fault on the way."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from qiskit_ibm_runtime import QiskitRuntimeService
from stand_in import TOKEN, Cloud, Killed

from quasm.backends.hardware import device_backend, pubs

PARTS = [{"name": f"p{i}", "variables": 3, "terms": [[-1, i], [2, 0, 1], [1, 2]]} for i in range(2)]
WIDER = {"variables": 7, "terms": [[(-1) ** i, i, (i + 2) % 7] for i in range(7)]}
MODEL, ONE = (
    json.dumps({"format": "quasm-model", "version": 1, "parts": own}) for own in (PARTS, [WIDER])
)
IQAOA = "--method iqaoa --iterations 3"
METHODS = {
    IQAOA: MODEL,
    "--method falqon --layers 2": MODEL,
    "--method vqe --iterations 1 --restarts 1": MODEL,
    "--method qaoa --layers 1 --iterations 4 --restarts 1": MODEL,
    "--method pce --layers 1 --iterations 2": ONE,
}
FAULTS = ["lost reply", "refused", "polling error", "download error", "failed", "vanished"]
FAULTS += ["kill", "kill before the reply", "changed device"]


@pytest.fixture
def cloud(monkeypatch, tmp_path):
    return Cloud(monkeypatch, tmp_path)


@pytest.fixture
def solve(quasm):
    def call(*options, model=MODEL):
        return quasm("solve --backend ibm --shots 50", *options, stdin=model)

    return call


def bits_of(done):
    assert done.status == 0, done.err
    return [part["samples"] for part in json.loads(done.out)["parts"]]


def costs_of(done):
    return {
        key: float(value) for key, value in (line.split("\t") for line in done.out.splitlines())
    }


def fault_plan(method, jobs):
    """Every fault at every job, if asked for; else each fault once, at the jobs in turn."""
    if os.environ.get("QUASM_ALL_FAULTS"):
        return [(fault, at) for fault in FAULTS for at in range(1, jobs + 1)]
    own = FAULTS if method == IQAOA else FAULTS[list(METHODS).index(method) % 4 :: 4]
    return [(fault, 1 + (n + 1) % jobs) for n, fault in enumerate(own)]


@pytest.mark.parametrize("method", METHODS)
def test_a_fault_changes_no_bit_and_buys_nothing_twice(solve, monkeypatch, tmp_path, method):
    cloud = Cloud(monkeypatch, tmp_path)
    unbroken, jobs, results = solve(method, model=METHODS[method]), cloud.sent, cloud.results
    assert json.loads(unbroken.out)["run"]["executions"] == sum(j["executions"] for j in cloud.paid)
    for number, (fault, at) in enumerate(fault_plan(method, jobs)):
        cloud, line = Cloud(monkeypatch, tmp_path), f"{method} --checkpoint {number}"
        cloud.fault, cloud.fault_at, cloud.results = fault, at, results
        try:
            done = solve(line, model=METHODS[method])
            assert done.status == (fault in ("failed", "refused")), (fault, done.err)
            assert TOKEN not in done.err + (tmp_path / str(number)).read_text()
        except Killed:
            if fault == "changed device":
                cloud.recalibrate()
        assert cloud.fault is None
        assert bits_of(solve(line, model=METHODS[method])) == bits_of(unbroken), (fault, at)
        assert len(cloud.paid) == jobs and cloud.sent == jobs + (fault in ("failed", "vanished"))
        assert {job["backend"] for job in cloud.paid} == {"ibm_one"}


def test_the_samples_say_what_was_bought(cloud, solve, tmp_path):
    done = solve(IQAOA)
    run = json.loads(done.out)["run"]
    assert [own[0]["energy"] for own in bits_of(done)] == [-1, -1]
    assert (run["job_ids"], run["qpu_seconds"]) == (["job1", "job2", "job3"], 9)
    assert (run["device"], run["instance"], len(run["layouts"][0])) == ("ibm_one", "mine", 3)
    assert run["calibrated"][0].startswith("202") and "job job1 is running" in done.err
    assert len(list(tmp_path.glob("quasm-*.checkpoint"))) == 1
    assert bits_of(solve(IQAOA)) == bits_of(done) and cloud.sent == 3


@pytest.mark.parametrize("method", METHODS)
def test_a_dry_run_counts_what_the_run_buys(solve, method):
    line = f"{method} --device fake_manila --control"
    costs = costs_of(solve(line, "--dry-run", model=METHODS[method]))
    run = json.loads(solve(line, model=METHODS[method]).out)["run"]
    assert (costs["jobs"], costs["executions"]) == (run["jobs"], run["executions"])


def test_a_dry_run_sends_nothing_and_warns_of_noise(cloud, solve):
    costs = costs_of(solve(IQAOA, "--dry-run"))
    assert [costs[key] for key in ("qubits", "jobs", "executions", "QPU seconds")] == [3, 3, 300, 7]
    assert 0.5 < costs["chance of a shot with no error"] < 1
    assert "would be noise" in solve(IQAOA, "--dry-run --layers 99", model=ONE).err
    assert not cloud.sent


@pytest.mark.parametrize(
    "method, limit", [(IQAOA, 30), ("--method falqon --layers 1 --shots 256", 400)]
)
def test_no_job_is_over_the_limit(cloud, solve, monkeypatch, method, limit):
    monkeypatch.setattr(pubs, "EXECUTIONS_A_JOB", limit)
    done = solve(method)
    assert all(bits_of(done)) and max(job["executions"] for job in cloud.paid) <= limit
    assert len(cloud.paid) > 3


def test_the_cap_on_jobs_holds_over_resumes(cloud, solve):
    line = "--method iqaoa --iterations 9 --max-jobs"
    cloud.fault, cloud.fault_at = "kill", 2
    with pytest.raises(Killed):
        solve(line, "4")
    done = solve(line, "4")
    assert all(bits_of(done)) and "stopped at --max-jobs 4" in done.err
    assert bits_of(solve(line, "4")) == bits_of(done) and 2 < cloud.sent <= 4
    assert all(bits_of(solve(line, "6"))) and 4 < cloud.sent <= 6


def test_a_plan_that_cannot_fit_is_refused_beforehand(cloud, solve, monkeypatch):
    monkeypatch.setattr(pubs, "EXECUTIONS_A_JOB", 50)
    done = solve(IQAOA, "--max-jobs 1")
    assert done.status == 1 and "the whole run takes 6" in done.err and not cloud.sent


def test_the_cap_on_seconds_goes_to_the_service(cloud, solve):
    done = solve(IQAOA, "--max-qpu-seconds 6")
    assert [job["cap"] for job in cloud.paid] == [6, 3]
    assert all(bits_of(done)) and "stopped at --max-qpu-seconds 6" in done.err


def test_who_pays(cloud, solve):
    def payer(*options):
        done = solve("--method iqaoa --iterations 1 --seed", str(cloud.sent), *options)
        return done.err if done.status else cloud.paid[-1]["instance"].split(":")[-3]

    assert payer() == "mine" and payer("--instance lab") == "lab"
    assert "no instances named 'x'" in payer("--instance x")
    del cloud.instances[1]
    assert "no free instance" in payer() and cloud.sent == 2
    QiskitRuntimeService.save_account(token="saved", instance=cloud.instances[0]["crn"])
    assert payer() == "lab"
    cloud.usage = {"usage_limit_reached": True}
    assert "has used up its time" in payer() and cloud.sent == 3


def test_submit_leave_cancel_and_collect(cloud, solve):
    cloud.queued = True
    for _ in range(2):
        done = solve(IQAOA, "--no-wait")
        assert (done.status, done.out, cloud.sent) == (75, "", 1) and "(job1)" in done.err
    assert solve(IQAOA, "--cancel").status == 0 and cloud.jobs["job1"]["status"] == "Cancelled"
    cloud.queued = False
    assert [solve(IQAOA, "--no-wait").status for _ in range(4)] == [75, 75, 75, 0]
    assert len(cloud.paid) == 3


def test_a_signal_says_what_is_still_out(tmp_path):
    script = (
        "import pathlib, time, pytest, stand_in, quasm.backends.hardware.jobs as jobs;"
        "stand_in.Cloud(pytest.MonkeyPatch(), pathlib.Path()).queued = True;"
        "jobs.pause = time.sleep; import quasm.cli.main as cli; cli.main()"
    )
    (tmp_path / "model").write_text(MODEL)
    line = [sys.executable, "-c", script, *f"solve model --backend ibm {IQAOA}".split()]
    env = os.environ | {"PYTHONPATH": str(Path(__file__).parent)}
    with subprocess.Popen(line, cwd=tmp_path, env=env, stderr=subprocess.PIPE, text=True) as run:
        assert any("is queued" in said for said in run.stderr)
        run.send_signal(signal.SIGTERM)
        assert "(job1) may still be billed" in (said := run.stderr.read()) and "--cancel" in said
        assert run.wait() == 143


def test_a_failed_sign_in_leaves_no_dead_end(cloud, solve, monkeypatch):
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    assert "no IBM Quantum account is saved" in solve(IQAOA, "--checkpoint c").err
    monkeypatch.setenv("QISKIT_IBM_TOKEN", TOKEN)
    assert "no device 'ibm_x'; try ibm_" in solve(IQAOA, "--checkpoint c --device ibm_x").err
    assert all(bits_of(solve("--method iqaoa --iterations 1 --checkpoint c")))


@pytest.mark.parametrize("fault", ["sx", "operational"])
def test_faulty_qubits_are_avoided(cloud, solve, fault):
    (best,) = json.loads(solve("--method iqaoa --iterations 1").out)["run"]["layouts"]
    properties = cloud.devices["ibm_one"][1]
    for gate in properties["gates"]:
        if fault == "sx" and (gate["gate"], gate["qubits"]) == ("sx", best[1:2]):
            gate["parameters"][0]["value"] = 1
    if fault == "operational":
        flag = properties["qubits"][best[1]][0] | {"name": "operational", "unit": "", "value": 0}
        properties["qubits"][best[1]].append(flag)
        configuration = cloud.devices["ibm_one"][0]  # as on devices that give `reset` no map
        configuration["gates"] = [own for own in configuration["gates"] if own["name"] != "reset"]
    done = solve("--method iqaoa --iterations 1 --seed 1")
    assert all(bits_of(done)) and best[1] not in json.loads(done.out)["run"]["layouts"][0]


def test_a_checkpoint_of_the_first_release_resumes(cloud, solve, tmp_path, monkeypatch):
    """It held each request's old key, with a job's id and a place; and no device."""
    old, serve = {}, device_backend.DeviceBackend._serve

    def noting(self, requests):
        for own, _ in requests:
            key = pubs.first_release_key([own[0].circuit], False, 50, own[0].place[0])
            old[key] = [f"job{cloud.sent + 1}", int(own[0].part[1])]
        return serve(self, requests)

    with monkeypatch.context() as patch:
        patch.setattr(device_backend.DeviceBackend, "_serve", noting)
        unbroken = solve(IQAOA, "--checkpoint new")
    header = (tmp_path / "new").read_text().splitlines()[0]
    (tmp_path / "old").write_text(f"{header}\n{json.dumps({'jobs': old})}\n")
    cloud.recalibrate()
    resumed = solve(IQAOA, "--checkpoint old")
    assert bits_of(resumed) == bits_of(unbroken) and cloud.sent == 3
    assert json.loads(resumed.out)["run"]["device"] == "ibm_one"
