"""`samples.csv`: a row for each message at each sink. Latencies go to disk as they come."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from testbed.results.delays import numbered
from testbed.results.format import Result
from testbed.support.progress import counting
from testbed.support.tables import write_csv

SAMPLES_FILE = "samples.csv"
_COLUMNS = ("sink", "message", "decoded_at_tick", "delay_ticks", "latency_ms")
_SAMPLES_AT_ONCE = 1024


class SampleSpool:
    """Keeps each sink's latencies in a file of its own, as the table lists them sink by sink."""

    def __init__(self, folder: Path, sinks: Iterable[str]) -> None:
        self._paths = {sink: folder / f".{number}.latencies" for number, sink in enumerate(sinks)}
        self._unwritten = {sink: array("d") for sink in self._paths}

    def add(self, sink: str, latencies: Sequence[float]) -> None:
        unwritten = self._unwritten[sink]
        unwritten.extend(latencies)
        if len(unwritten) >= _SAMPLES_AT_ONCE:
            with self._paths[sink].open("ab") as file:
                unwritten.tofile(file)
            del unwritten[:]

    def _latencies(self, sink: str) -> Iterator[float]:
        if self._paths[sink].exists():
            with self._paths[sink].open("rb") as file:
                while block := file.read(8 * _SAMPLES_AT_ONCE):
                    yield from array("d", block)
        yield from self._unwritten[sink]

    def _rows(self, result: Result) -> Iterator[tuple[object, ...]]:
        for name, sink in result.sinks.items():
            latencies = self._latencies(name)
            for messages, delay in numbered(sink.delay_runs):
                for message in messages:
                    if delay is None:
                        yield name, message, None, None, None
                        continue
                    seconds = next(latencies, None)
                    latency = None if seconds is None else round(1000 * seconds, 3)
                    yield (
                        name,
                        message,
                        result.settings.schedule.tick_of(message) + delay,
                        delay,
                        latency,
                    )

    def write_table(self, path: Path, result: Result) -> None:
        total = sum(count for sink in result.sinks.values() for count, _ in sink.delay_runs)
        write_csv(path, _COLUMNS, counting(self._rows(result), "samples written", total))
        for spooled in self._paths.values():
            spooled.unlink(missing_ok=True)
