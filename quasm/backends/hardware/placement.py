"""Choose good qubits on a device."""

from math import log
from typing import Any

import rustworkx

from quasm.errors import LimitError

DEAD, UNREADABLE = 0.2, 0.45  # the errors of a gate and of a readout from which they are not used
BEAM = 400
Couplers = dict[int, dict[int, float]]  # the cost of using each, by both of its qubits


def qubit_errors(target: Any, gate: str) -> dict[int, float]:
    return {qubit: (own and own.error) or 0.0 for (qubit,), own in target[gate].items()}


def couplers(target: Any, one_qubit_gates: bool = True) -> Couplers:
    """Costs are log-infidelities, with the one-qubit gates that go with a coupler's, and a share of
    each qubit's readout error. quasm 0.1.0 left out the former."""
    gate = next(name for name in ("cz", "ecr", "cx") if name in target.operation_names)
    readout = qubit_errors(target, "measure")
    single = qubit_errors(target, "sx") if one_qubit_gates else dict.fromkeys(readout, 0.0)
    costs: Couplers = {}
    for (a, b), properties in target[gate].items():
        errors = [(properties and properties.error) or 0.0, single.get(a, 1), single.get(b, 1)]
        reading = readout.get(a, 1), readout.get(b, 1)
        if max(errors) < DEAD and (max(reading) < UNREADABLE or not one_qubit_gates):
            cost = -sum(log(1 - error) for error in errors) + sum(reading) / 40
            costs.setdefault(a, {})[b] = costs.setdefault(b, {})[a] = cost
    return costs


def best_line(costs: Couplers, size: int) -> list[int] | None:
    """A cheap path of this many qubits, by beam search; None if none was found."""
    beam: list[tuple[float, tuple[int, ...]]] = [(0.0, (qubit,)) for qubit in sorted(costs)]
    for _ in range(size - 1):
        longer = {}
        for total, line in beam:
            for ends in (line, line[::-1]):
                for qubit, cost in costs[ends[-1]].items():
                    if qubit not in line:
                        longer[frozenset((*line, qubit))] = total + cost, (*ends, qubit)
        beam = sorted(longer.values())[:BEAM]
    return list(beam[0][1]) if beam else None


def best_patch(costs: Couplers, size: int) -> list[int]:
    """Connected qubits with the most couplers among them: whole cells first, then single qubits."""
    graph = rustworkx.PyGraph(multigraph=False)
    graph.extend_from_edge_list([(a, b) for a in costs for b in costs[a]])
    cells = set()
    for a, b in graph.edge_list():
        graph.remove_edge(a, b)
        if around := dict(rustworkx.dijkstra_shortest_paths(graph, a, b)):
            cells.add(frozenset(around[b]))
        graph.add_edge(a, b, None)

    def rank(patch: frozenset[int]) -> tuple[int, float]:
        inside = [cost for a in patch for b, cost in costs[a].items() if b in patch]
        return 2 * len(patch) - len(inside), sum(inside)

    def grown(patch: frozenset[int]) -> frozenset[int]:
        while len(patch) < size:
            options = [
                patch | c for c in cells if patch & c and len(patch) < len(patch | c) <= size
            ]
            options = options or [patch | {b} for a in patch for b in costs[a] if b not in patch]
            if not options:
                break
            patch = min(options, key=rank)
        return patch

    seeds = [cell for cell in cells if len(cell) <= size] or [frozenset([q]) for q in costs]
    if not (patches := [patch for patch in map(grown, seeds) if len(patch) == size]):
        raise LimitError(f"the device has no {size} connected working qubits; lower --max-qubits")
    return sorted(min(patches, key=rank))
