"""Why the hosts cannot run together, from what their agents reported. Nothing here does I/O."""

from collections.abc import Sequence

from testbed.hosts import control
from testbed.hosts.hosts_file import Host
from testbed.support.errors import printable
from testbed.support.version import __version__, describe_code, fingerprint
from testbed.transport.wire import LARGEST_DATAGRAM


def other_code(host: Host, hello: control.Hello) -> str | None:
    if hello == control.own_hello():
        return None
    theirs = printable(describe_code(hello.version[:40], hello.code[:40]))
    ours = describe_code(__version__, fingerprint())
    if not host.launch and not host.command:
        return f"{theirs} was installed over {ours} while this process ran; start Python again"
    return (
        f"{host} has {theirs}, but this machine has {ours}; install the same on both, "
        "with pip's --force-reinstall if the versions are equal"
    )


def holder_of_node(up: Sequence[Host], waiting: Host) -> Host | None:
    """Without --exact, a step of Slurm takes all of its node, and the next waits without a word."""
    holders = (host for host in up if host.uses_srun and "--exact" not in host.launch)
    return next(holders, None) if waiting.uses_srun else None


def mixed_families(hosts: Sequence[Host], bound: Sequence[control.Bound]) -> str | None:
    examples = {
        "IPv6" if ":" in at.address else "IPv4": f"{host} ({printable(at.address)})"
        for host, at in zip(hosts, bound, strict=True)
    }
    if len(examples) == 1:
        return None
    return (
        f"{examples['IPv4']} uses IPv4, but {examples['IPv6']} uses IPv6; "
        "give all hosts addresses of one kind"
    )


def broken_path(
    hosts: Sequence[Host], bound: Sequence[control.Bound], ready: Sequence[control.Ready]
) -> str | None:
    def end(number: int) -> str:
        at = bound[number]
        return f"{hosts[number]} ({printable(at.address)}, port {at.port})"

    for here, reply in enumerate(ready):
        for there in reply.unreachable:
            if there in reply.partly_reached:
                return (
                    f"UDP passes between {end(here)} and {end(there)}, but too few pings were "
                    "answered in time; raise --timeout"
                )
            if there in reply.round_trips:
                return (
                    f"small datagrams pass from {end(here)} to {end(there)}, but none of "
                    f"{LARGEST_DATAGRAM:,} bytes did; look at the path's MTU and its firewall"
                )
            return f"UDP does not pass between {end(here)} and {end(there)}"
    return None
