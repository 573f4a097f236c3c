"""What the transport counts. These appear in results."""

import msgspec


class LinkCounts(msgspec.Struct):
    """One edge. Its tail counts what is sent, and its head what arrives."""

    frames: int = 0
    segments: int = 0
    retransmissions: int = 0
    arrived: int = 0
    recovered: int = 0
    """Segments that first arrived as a retransmission."""
    duplicates: int = 0
    late_frames: int = 0
    sent_late: int = 0
    """Late frames that were already late when the link got them."""

    @property
    def lost(self) -> int:
        """Segments whose first sending did not get through."""
        return self.recovered + max(0, self.segments - self.arrived)


class PeerCounts(msgspec.Struct):
    datagrams_sent: int = 0
    datagrams_received: int = 0
    send_errors: int = 0
    injected: dict[str, int] = {}
    """Faults applied to datagrams for this peer, by kind."""


class Traffic(msgspec.Struct):
    """One host's counts, by the numbers of edges and hosts."""

    links: dict[int, LinkCounts] = {}
    peers: dict[int, PeerCounts] = {}
    dropped: dict[str, int] = {}
    """Datagrams that arrived and were refused, by cause."""
