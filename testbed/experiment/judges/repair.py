"""The judge of a run that leaves lost frames to the code, where each message has its own delay."""

from testbed.coding.payloads import bytes_in
from testbed.emulation.plan import Plan, busy_edges
from testbed.emulation.settings import Repair
from testbed.experiment.judges.base import Judge, Ruling, describe_fate
from testbed.experiment.loss_checks import check_losses
from testbed.experiment.repeating import replay_command
from testbed.results.delays import in_order_runs, numbered
from testbed.results.format import EdgeLosses, Recovery, Result
from testbed.results.tails import tick_spread
from testbed.results.totals import Totals
from testbed.scenario.erasures import LostTicks
from testbed.scenario.model import inputs_of
from testbed.support.errors import InputError, listed, note
from testbed.support.options import Given
from testbed.support.units import counted
from testbed.theory.earliest import earliest_delays
from testbed.transport.counters import LinkCounts

_PERIODS = 100
_TERM_BYTES = 16
_EQUATION_BYTES = 48


class RepairJudge(Judge):
    @property
    def _repair(self) -> Repair:
        assert self._settings.repair
        return self._settings.repair

    def _make_plan(self) -> Plan:
        settings, repair = self._settings, self._repair
        total = repair.schedule.tick_of(settings.ticks - 1) + repair.deadline + 1
        plan = Plan(self._scenario, settings, total)
        if plan.is_recursive:
            why = "this code is recursive and each frame has a pilot for every tick"
            if settings.live and not settings.live.has_set_end:
                raise InputError(f"{why}, so give a short --duration, or design one with --protect")
            self._check_size(plan, f"make it shorter, as {why}")
            note(
                f"this code is recursive and never forgets, so each frame bears pilots for all "
                f"{total:,} ticks, and the run's time grows with the square of its length or faster"
            )
        self._check_size(plan, "use fewer lanes or sinks, or a shorter --deadline")
        check_losses(plan)
        self._note_short_deadline()
        return plan

    def _sink_bytes(self, plan: Plan, sink: str) -> int:
        # At worst every symbol in reach has an equation, which holds all that are in a frame.
        rate, blocks = plan.scenario.rate, plan.pilot_blocks
        symbols = rate * min(plan.total_ticks, max(blocks, self._repair.deadline))
        return symbols * (plan.frame_bytes + _EQUATION_BYTES + _TERM_BYTES * rate * blocks)

    def _note_short_deadline(self) -> None:
        delays = {name: sink.optimal_delay or 0 for name, sink in self.optima.sinks.items()}
        if slower := [name for name, delay in delays.items() if delay > self._repair.deadline]:
            note(
                f"--deadline {self._repair.deadline} is below the delay of {listed(slower)} even "
                f"with nothing lost; {max(delays.values())} would serve every sink"
            )

    def longest_wait(self, sink: str) -> int | None:
        return self._repair.deadline if self.optima.sinks[sink].decodable else None

    def predict(self, totals: Totals) -> None:
        """Each message's earliest delay, as far as every host has told its losses."""
        sinks = self._scenario.sinks
        self._earliest = earliest_delays(
            self.plan.code,
            [inputs_of(self._scenario)[sink] for sink in sinks],
            totals.lost,
            messages=totals.plan.settings.ticks,
            ticks=totals.ticks_done,
            deadline=self._repair.deadline,
            schedule=self._repair.schedule,
        )
        self._earliest.run()

    def _contradiction(self, sink: str, totals: Totals) -> str | None:
        """Losses are known only for the ticks done, so the theory says nothing of later ones."""
        deadline, schedule = self._repair.deadline, self._repair.schedule
        earliest = self._earliest.runs[self._scenario.sinks.index(sink)]
        predicted = (delay for count, delay in earliest for _ in range(count))
        for messages, delay in numbered(totals.sinks[sink].delays):
            for message, due in zip(messages, predicted, strict=False):
                if delay == due:
                    continue
                settled_at = schedule.tick_of(message) + (deadline if delay is None else delay)
                if due is not None or settled_at < totals.ticks_done:
                    theory = (
                        "could not be decoded in time" if due is None else f"was due after {due:,}"
                    )
                    return (
                        f"message {message:,} {describe_fate(delay)}, but by the theory it {theory}"
                    )
        return None

    def _shortfall(self, sink: str, totals: Totals) -> Ruling | None:
        record, messages = totals.sinks[sink], totals.plan.settings.ticks
        sent, within = counted(messages, "message"), counted(self._repair.deadline, "tick")
        if (checked := self._earliest.checked) < min(record.settled, self._earliest.messages):
            return Ruling("incomplete", f"only {checked:,} of {sent} were held against the theory")
        if record.settled < messages:
            return Ruling(
                "incomplete", f"{record.settled:,} of {sent} decoded or past their deadline"
            )
        were_empty = totals.intake and record.deliveries.count == totals.intake.sent
        if record.messages_lost and not were_empty:
            lost = f"{record.messages_lost:,} of {sent} lost"
            return Ruling("lossy", f"{lost}, which no decoder could have had within {within}")
        return None

    def add_figures(self, result: Result, totals: Totals, given: Given) -> None:
        plan, repair, file = totals.plan, self._repair, self._settings.input
        for name, sink in result.sinks.items():
            in_order = in_order_runs(sink.delay_runs, repair.deadline, repair.schedule)
            sink.messages_checked = min(self._earliest.checked, totals.sinks[name].settled)
            sink.messages_lost = totals.sinks[name].messages_lost
            sink.delay_ticks, sink.in_order_ticks = map(tick_spread, (sink.delay_runs, in_order))
            least = self._lossless_delay(name)
            sink.messages_delayed = sum(n for n, delay in sink.delay_runs if (delay or 0) > least)
            if file and sink.messages_lost:
                lost = [messages for messages, delay in numbered(sink.delay_runs) if delay is None]
                # Two ranges may share a block of bytes, and are then one.
                missing = LostTicks(bytes_in(plan.shape, messages, file.size) for messages in lost)
                sink.copy_missing = [
                    (start, stop) for start, stop in missing.spells() if start < stop
                ]
        period = 1 + totals.ticks_done // _PERIODS
        edges = self._edge_losses(result, totals, period)
        result.recovery = Recovery(
            frames_lost=sum(edge.lost for edge in edges.values()),
            edges=edges,
            period_ticks=period,
            pilot_blocks=plan.pilot_blocks,
            pilot_share=round(plan.pilot_bytes / plan.frame_bytes, 6),
            load=float(repair.schedule.load),
            rest_share=round(float(1 - repair.schedule.load), 6),
            replay=replay_command(given, plan),
        )

    def _lossless_delay(self, sink: str) -> int:
        theory = self.optima.sinks[sink]
        return (theory.optimal_delay if theory.decodable else theory.lower_bound) or 0

    def _edge_losses(self, result: Result, totals: Totals, period: int) -> dict[str, EdgeLosses]:
        edges, ticks = {}, max(host.ticks_done for host in totals.hosts)
        for number in busy_edges(self._scenario):
            name = self._scenario.edges[number].name
            record = totals.lost.get(number, LostTicks())
            lost = record.count()
            link = result.links.get(name, LinkCounts())
            edges[name] = EdgeLosses(
                frames=max(lost, ticks - self.plan.code.holds[number]),
                lost=lost,
                dropped=max(0, lost - link.late_frames),
                delivered_late=link.delivered_late,
                sent_late=link.sent_late,
                lost_over_time=record.counts_between([*range(0, ticks, period), ticks])
                if lost
                else [],
            )
        return edges
