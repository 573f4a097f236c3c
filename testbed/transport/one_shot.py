"""An endpoint that sends each frame once, and answers nothing. What is lost is left to the code."""

from testbed.transport.endpoint import Endpoint
from testbed.transport.segments import Arrival, check_size, segments_per_frame, split_frame
from testbed.transport.wire import Ack, Probe, RejectedDatagram, Segment, Timing


class OneShotEndpoint(Endpoint):
    """It gives each whole frame once, in whatever order they come."""

    def _set_up_edges(self) -> None:
        self._parts = segments_per_frame(self._frame_bytes)
        # The segments of each edge's last `window` frames. A frame that was whole holds None.
        self._recent: dict[int, dict[int, dict[int, Segment] | None]] = {
            edge: {} for edge in self._ack_routes
        }
        self._forgotten = dict.fromkeys(self._ack_routes, -1)

    def send_frame(self, edge: int, frame: bytes | None, now: float, timing: Timing) -> None:
        """None stands for a frame that the link is to lose."""
        counts, outbox = self.traffic.links[edge], self._data_routes[edge].outbox
        if frame is None:
            injected = self.traffic.peers[self._data_routes[edge].peer].injected
            injected["loss"] = injected.get("loss", 0) + 1
        for part, payload in enumerate(split_frame(frame) if frame is not None else ()):
            outbox.append(Segment(edge, counts.segments + part, now, False, payload, timing))
        counts.frames += 1
        counts.segments += self._parts

    def _on_edge_record(self, record: Segment | Ack | Probe, now: float) -> list[Arrival]:
        if not isinstance(record, Segment):
            raise RejectedDatagram("malformed")
        check_size(record, self._frame_bytes)
        edge, (number, part) = record.edge, divmod(record.number, self._parts)
        recent, counts = self._recent[edge], self.traffic.links[edge]
        if number not in recent and number <= self._forgotten[edge]:
            raise RejectedDatagram("stale")
        parts = recent.setdefault(number, {})
        if parts is None or part in parts:
            counts.duplicates += 1
            return []
        counts.arrived += 1
        parts[part] = record
        is_whole = len(parts) == self._parts
        if is_whole:
            recent[number] = None
        if len(recent) > self._window:
            del recent[oldest := next(iter(recent))]
            self._forgotten[edge] = max(oldest, self._forgotten[edge])
        if not is_whole:
            return []
        frame = b"".join(parts[k].payload for k in range(self._parts))
        return [Arrival(edge, frame, record.timing, number)]

    @property
    def is_flushed(self) -> bool:
        return not self._delayed
