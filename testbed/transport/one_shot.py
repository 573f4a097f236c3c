"""An endpoint that sends each frame once, and answers nothing. Repair is left to the nodes."""

from testbed.transport.endpoint import Endpoint
from testbed.transport.segments import Arrival, segments_per_frame, split_frame
from testbed.transport.wire import EdgeRecord, Piece, RejectedDatagram, Timing


class OneShotEndpoint(Endpoint):
    """It gives each whole frame once, in whatever order they come."""

    def _set_up_edges(self) -> None:
        # The pieces of each edge's last `window` frames. A frame that was whole holds None.
        self._recent: dict[int, dict[int, dict[int, bytes] | None]] = {
            edge: {} for edge in self._ack_routes
        }
        self._forgotten = dict.fromkeys(self._ack_routes, -1)

    def send_frame(self, edge: int, frame: bytes, is_lost: bool, timing: Timing) -> None:
        counts, route, parts = self.traffic.links[edge], self._data_routes[edge], split_frame(frame)
        if is_lost:
            injected = self.traffic.peers[route.peer].injected
            injected["loss"] = injected.get("loss", 0) + 1
        for part, payload in enumerate(() if is_lost else parts):
            route.outbox.append(Piece(edge, counts.frames, part, len(parts), payload, timing))
        counts.frames += 1
        counts.segments += len(parts)

    def _fits(self, frame: bytes) -> bool:
        return len(frame) == self._frame_bytes

    def _on_edge_record(self, record: EdgeRecord, now: float) -> list[Arrival]:
        most_parts = segments_per_frame(self._frame_bytes)
        if not isinstance(record, Piece) or not record.part < record.parts <= most_parts:
            raise RejectedDatagram("malformed")
        edge, number = record.edge, record.frame
        recent, counts = self._recent[edge], self.traffic.links[edge]
        if number not in recent and number <= self._forgotten[edge]:
            raise RejectedDatagram("stale")
        parts = recent.setdefault(number, {})
        if parts is None or record.part in parts:
            counts.duplicates += 1
            return []
        counts.arrived += 1
        parts[record.part] = record.payload
        is_whole = len(parts) == record.parts
        if is_whole:
            recent[number] = None
        if len(recent) > self._window:
            del recent[oldest := next(iter(recent))]
            self._forgotten[edge] = max(oldest, self._forgotten[edge])
        if not is_whole:
            return []
        frame = b"".join(parts[part] for part in sorted(parts))
        if not self._fits(frame):
            raise RejectedDatagram("malformed")
        return [Arrival(edge, frame, record.timing, number)]

    @property
    def is_flushed(self) -> bool:
        return not self._delayed


class PacketEndpoint(OneShotEndpoint):
    """For a protocol, whose frames have any size up to the largest."""

    def _fits(self, frame: bytes) -> bool:
        return len(frame) <= self._frame_bytes
