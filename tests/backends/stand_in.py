"""IBM's service, from its HTTP client down. The library's own service, devices, primitives, jobs
and decoders run on top of it. Nothing goes online."""

import json
import socket
import zlib
from copy import deepcopy
from pathlib import Path

import qiskit_ibm_runtime
from ibm_quantum_schemas.common.tensor import CompressedTensorModel
from ibm_quantum_schemas.executor.version_2_0 import QuantumProgramResultModel
from qiskit_ibm_runtime import qiskit_runtime_service
from qiskit_ibm_runtime.accounts import management
from qiskit_ibm_runtime.accounts.account import Account
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.fake_provider.executor.run_quantum_program import run_quantum_program
from qiskit_ibm_runtime.options_models import SimulatorOptions
from qiskit_ibm_runtime.quantum_program.params_converters import QUANTUM_PROGRAM_PARAMS_CONVERTERS

from quasm.backends.hardware.devices import fake_device
from quasm.backends.hardware.noisy import NoisySimulator

TOKEN = "s3cr3t" * 8
FAKES = Path(qiskit_ibm_runtime.__file__).parent / "fake_provider" / "backends"


class Killed(BaseException):
    """Ends a run where it is, as a signal would."""


def instance(name, plan, pricing):
    crn = f"crn:v1:bluemix:public:quantum-computing:us-east:a/0:{name}::"
    return {"crn": crn, "name": name, "plan": plan, "tags": [], "pricing_type": pricing}


def _device(fake, name):
    configuration, properties = (
        json.loads((FAKES / fake / f"{kind}_{fake}.json").read_text()) for kind in ("conf", "props")
    )
    return configuration | {"backend_name": name}, properties | {"backend_name": name}


class Cloud:
    """`fault` names what befalls job number `fault_at`, once."""

    def __init__(self, monkeypatch, folder):
        self.devices = {
            "ibm_one": _device("algiers", "ibm_one"),
            "ibm_two": _device("cairo", "ibm_two"),
        }
        self.queues, self.jobs, self.results = {"ibm_one": 1, "ibm_two": 5}, {}, {}
        self.instances = [
            instance("lab", "premium", "subscription"),
            instance("mine", "open", "free"),
        ]
        self.fault, self.fault_at, self.sent, self.usage, self.queued = None, None, 0, {}, False
        self.target, self.first_properties = (
            fake_device("fake_algiers").target,
            deepcopy(self.devices),
        )
        monkeypatch.setenv("QISKIT_IBM_TOKEN", TOKEN)
        monkeypatch.delenv("QISKIT_IBM_INSTANCE", raising=False)
        monkeypatch.setattr(
            management, "_DEFAULT_ACCOUNT_CONFIG_JSON_FILE", str(folder / "account")
        )
        monkeypatch.setattr(Account, "list_instances", lambda _: self.instances)
        monkeypatch.setattr(qiskit_runtime_service, "RuntimeClient", lambda own: Client(self, own))
        monkeypatch.setattr("quasm.backends.hardware.jobs.pause", lambda _: None)
        for name in ("getaddrinfo", "create_connection"):
            monkeypatch.setattr(socket, name, self._offline)

    @staticmethod
    def _offline(*_, **__):
        raise Killed("a test tried to go online")

    def befalls(self, number, *faults):
        if hit := self.fault in faults and number == self.fault_at:
            self.fault = None
        return hit

    @property
    def paid(self):
        return [job for job in self.jobs.values() if job["status"] == "Completed"]

    def recalibrate(self):
        """The other device is now the less busy, and the best couplers are the worst."""
        self.queues["ibm_one"] = 9
        for gate in self.devices["ibm_one"][1]["gates"]:
            for own in gate["parameters"] if gate["gate"] == "cx" else ():
                if own["name"] == "gate_error" and own["value"] < 0.1:
                    own["value"] = 0.1 - own["value"]

    def execute(self, params):
        """The same circuits always give the same shots. Returns them, and how many there were."""
        converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS["v2.0"]
        program, _ = converter.decoder(converter.model.model_validate(params))
        for own in program.items:
            if hasattr(own, "samplex"):
                own.samplex.finalize()
        steps = [
            (step.name, [own.circuit.find_bit(q).index for q in step.qubits], str(step.params))
            for own in program.items
            for step in own.circuit.data
            if step.name != "barrier"
        ]
        if (
            key := repr((steps, program.shots, params["quantum_program"]["passthrough_data"]))
        ) not in self.results:
            options = SimulatorOptions(seed_simulator=zlib.crc32(repr(steps).encode()))
            items = [
                {
                    "results": {k: CompressedTensorModel.from_numpy(v) for k, v in item.items()},
                    "metadata": {},
                }
                for item in run_quantum_program(NoisySimulator(self.target), program, options)
            ]
            self.results[key] = QuantumProgramResultModel(
                data=items,
                metadata={"chunk_timing": []},
                passthrough_data=params["quantum_program"]["passthrough_data"],
                semantic_role=program._semantic_role,
            ).model_dump_json()
        return self.results[key], program.shots * sum(item.size() for item in program.items)


class Client:
    def __init__(self, cloud, parameters):
        self.cloud, self._instance = cloud, parameters.instance

    def list_backends(self, *_):
        return [
            {"name": name, "status": {"name": "online"}, "qubits": 27, "queue_length": queue}
            for name, queue in self.cloud.queues.items()
        ]

    def backend_configuration(self, backend_name, **_):
        return deepcopy(self.cloud.devices[backend_name][0])

    def backend_properties(self, name, datetime=None, **_):
        return deepcopy((self.cloud.first_properties if datetime else self.cloud.devices)[name][1])

    def backend_status(self, name):
        known = {"operational": True, "pending_jobs": 0, "status_msg": "active"}
        return known | {"backend_name": name, "backend_version": "1.0.0"}

    def cloud_usage(self):
        return dict(self.cloud.usage)

    def program_run(self, program_id, backend_name, params, job_tags, max_execution_time, **_):
        cloud, number = self.cloud, self.cloud.sent + 1
        if cloud.befalls(number, "refused"):
            raise RequestsApiError(f"refused, with Authorization: {TOKEN}", 503)
        cloud.sent, (results, executions) = number, cloud.execute(params)
        job = cloud.jobs[f"job{number}"] = {
            "id": f"job{number}",
            "number": number,
            "backend": backend_name,
            "program": {"id": program_id},
            "created": "2025-01-01T00:00:00Z",
            "tags": job_tags,
            "instance": self._instance,
            "cap": max_execution_time,
            "status": "Queued",
            "results": results,
            "executions": executions,
        }
        if cloud.befalls(number, "lost reply"):
            raise RequestsApiError("the connection was reset")
        if cloud.befalls(number, "kill before the reply"):
            raise Killed
        return job

    def job_get(self, job_id, **_):
        cloud, job = self.cloud, self.cloud.jobs.get(job_id)
        if job and cloud.befalls(job["number"], "vanished"):
            job = None
            del cloud.jobs[job_id]
        if not job or job["instance"] != self._instance:
            raise RequestsApiError("not found", 404)
        if cloud.befalls(job["number"], "polling error"):
            raise RequestsApiError(f"timed out, with Authorization: {TOKEN}", 504)
        if cloud.befalls(job["number"], "kill", "changed device"):
            raise Killed
        if cloud.befalls(job["number"], "failed"):
            job["status"], job["results"] = "Failed", "a fridge warmed up"
        if not cloud.queued:
            job["status"] = {"Queued": "Running", "Running": "Completed"}.get(
                job["status"], job["status"]
            )
        return job | {"state": {"status": job["status"]}}

    def jobs_get(self, job_tags, **_):
        found = [job for job in self.cloud.jobs.values() if set(job_tags) <= set(job["tags"])]
        return {"jobs": found, "count": len(found)}

    def job_results(self, job_id):
        if self.cloud.befalls(self.cloud.jobs[job_id]["number"], "download error"):
            raise RequestsApiError("the connection was reset")
        return self.cloud.jobs[job_id]["results"]

    def job_metadata(self, job_id):
        return {"usage": {"status": "complete", "qpu_charge_time_seconds": 3}}

    def job_cancel(self, job_id):
        self.cloud.jobs[job_id]["status"] = "Cancelled"
