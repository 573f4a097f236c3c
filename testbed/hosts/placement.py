"""The hosts of a run, from a hosts file or `--processes`, and which nodes each one gets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from testbed.hosts.hosts_file import Host, parse_hosts
from testbed.hosts.partition import partition
from testbed.scenario.model import Scenario, inputs_of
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


def place(scenario: Scenario, path: PathName | None, processes: int | None) -> Placement:
    nodes = inputs_of(scenario)
    if path is None and processes is None:
        return Placement((), dict.fromkeys(nodes, 0))
    with located("--processes" if path is None else path):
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
    pairs = [(edge.tail, edge.head) for edge in scenario.edges]
    return Placement(hosts, partition(list(nodes), pairs, pinned, len(hosts)), text)
