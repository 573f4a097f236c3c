"""The hosts of a run, from a hosts file or `--processes`, and which nodes each one gets."""

import os
import signal
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from testbed.emulation.wires import busy_edges
from testbed.hosts.hosts_file import Host, parse_hosts
from testbed.scenario.model import Scenario, code_of, inputs_of
from testbed.support.errors import InputError, located, quoted
from testbed.support.reading import PathName, read_text

THIS_PROCESS = "local"


@dataclass(frozen=True)
class Placement:
    hosts: Sequence[Host]
    """Empty when the run stays in this process."""
    host_of: Mapping[str, int]
    text: str | None = None
    """The hosts file, if there was one."""

    @property
    def names(self) -> list[str]:
        return [host.name for host in self.hosts] or [THIS_PROCESS]

    def nodes_on(self, host: int) -> list[str]:
        return [node for node, there in self.host_of.items() if there == host]


def require_agents() -> None:
    if not (hasattr(os, "fork") and hasattr(signal, "SIGHUP")):
        raise InputError(
            "agents need POSIX pipes and signals, which this system lacks; run in one process, "
            "where --transport udp works too, or on Linux"
        )


def place(scenario: Scenario, path: PathName | None, processes: int | None) -> Placement:
    nodes = inputs_of(scenario)
    if path is None and processes is None:
        return Placement((), dict.fromkeys(nodes, 0))
    with located("--processes" if path is None else path):
        require_agents()
        text = None if path is None else read_text(Path(path))
        if text is None:
            hosts = [Host(f"p{number}") for number in range(1, (processes or 0) + 1)]
        else:
            hosts = parse_hosts(text, nodes)
        pinned = {node: number for number, host in enumerate(hosts) for node in host.nodes}
        empty = [host.name for host in hosts if not host.nodes]
        if len(empty) > len(nodes) - len(pinned):
            raise InputError(
                f"no node is left for host {quoted(empty[-1])}; the scenario has {len(nodes)} nodes"
            )
    return Placement(hosts, _spread(scenario, pinned, len(hosts)), text)


def _spread(scenario: Scenario, pinned: Mapping[str, int], hosts: int) -> dict[str, int]:
    # Imported late, to keep the start of other runs short.
    from testbed.hosts.cycles import Hop, partition_around_cycles, tight_edges

    ends, holds = [(edge.tail, edge.head) for edge in scenario.edges], code_of(scenario).holds
    tight = tight_edges(Hop(*ends[edge], holds[edge]) for edge in busy_edges(scenario))
    return partition_around_cycles(list(inputs_of(scenario)), ends, tight, pinned, hosts)
