"""Reading a hosts file."""

import ipaddress
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import PurePath

from testbed.support import limits
from testbed.support.documents import as_list, as_name, check_format, known_keys, parse_toml
from testbed.support.errors import InputError, choose, folded, located, quoted
from testbed.transport.udp import LOOPBACK

FORMAT = 1


@dataclass(frozen=True)
class Host:
    name: str
    address: str = LOOPBACK
    launch: Sequence[str] = ()
    command: Sequence[str] | None = None
    nodes: Sequence[str] = ()
    bind: str | None = None
    port: int = 0

    @property
    def uses_srun(self) -> bool:
        return any(PurePath(word).name == "srun" for word in self.launch)

    def __str__(self) -> str:
        return f"host {quoted(self.name)}"


def parse_hosts(text: str, nodes: Collection[str]) -> list[Host]:
    document = parse_toml(text)
    # A later format may have keys unknown here, and then its number is the cause to name.
    for key in document:
        if folded(key) == "format":
            check_format(document[key], FORMAT)
    entries = as_list(known_keys(document, ("host",), ("format",))["host"], "[[host]]")
    limits.whole_number(len(entries), "the number of hosts", 1, limits.HOSTS)
    hosts: dict[str, Host] = {}
    owners: dict[str, str] = {}
    for number, entry in enumerate(entries, 1):
        with located(f"host {number}"):
            host = _read_host(entry, nodes)
            if host.name in hosts:
                raise InputError(f"another host is already named {quoted(host.name)}")
            for node in host.nodes:
                if node in owners:
                    raise InputError(f"node {quoted(node)} is already on {quoted(owners[node])}")
                owners[node] = host.name
        hosts[host.name] = host
    return list(hosts.values())


def _words(value: object, what: str) -> list[str]:
    if isinstance(value, str):
        raise InputError(f'{what} must be a list of words, such as ["ssh", "left.example"]')
    words = as_list(value, what)
    if not all(isinstance(word, str) and "\0" not in word for word in words):
        raise InputError(f"{what} must hold only texts")
    return words


def _read_host(entry: object, nodes: Collection[str]) -> Host:
    table = known_keys(entry, ("name", "address", "launch"), ("command", "nodes", "bind", "port"))
    command = table.get("command")
    if command is not None:
        command = _words([command] if isinstance(command, str) else command, "command")
        if not command or not command[0]:
            raise InputError("command is empty")
    address = as_name(table["address"], "address").strip()
    if _is_wildcard(address):
        raise InputError(f"other hosts cannot reach {address}; give it as bind, beside an address")
    return Host(
        name=as_name(table["name"], "name"),
        address=address,
        launch=_words(table["launch"], "launch"),
        command=command,
        nodes=[
            choose(as_name(node, "a node"), nodes, "node")
            for node in as_list(table.get("nodes", []), "nodes")
        ],
        bind=as_name(table["bind"], "bind") if "bind" in table else None,
        port=limits.whole_number(table.get("port", 0), "port", 0, 65535),
    )


def _is_wildcard(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_unspecified
    except ValueError:
        return False
