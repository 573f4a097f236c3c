"""Holding the measurement against the theory."""

from collections.abc import Iterable

from testbed.emulation.settings import Repair, Settings
from testbed.results.delays import numbered
from testbed.results.format import DelayRuns, Verdict
from testbed.results.totals import SinkTotals
from testbed.support.units import counted
from testbed.theory.optima import SinkOptimum, why_undecodable

_WORST_FIRST: tuple[Verdict, ...] = (
    "mismatch",
    "incomplete",
    "undecodable",
    "lossy",
    "prescribed",
    "optimal",
)
_BAD_WITNESS = "the witness did not stay hidden for exactly the optimal delay"
_BAD_COPY = "the copy differs from the input file as it was when the run began"


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return min(verdicts, key=_WORST_FIRST.index)


def _wrong_symbols(record: SinkTotals) -> str:
    return f"{counted(record.symbol_errors, 'symbol')} decoded wrongly"


def _fate(delay: int | None) -> str:
    return "was lost" if delay is None else f"took {counted(delay, 'tick')}"


def _is_copy_wrong(record: SinkTotals, settings: Settings) -> bool:
    return settings.input is not None and record.copy_digest.hexdigest() != settings.input.sha256


def _contradiction(
    theory: SinkOptimum, record: SinkTotals, witnessed: bool | None, expected: int | None
) -> str | None:
    """What already contradicts the theory, however far the run got."""
    found, predicted = record.valuations, theory.invariant_valuations
    is_final = record.state != "listening"
    if found != (predicted if is_final else predicted[: len(found)]):
        return f"the sink found the valuations {found}, but the theory gives {predicted}"
    if record.symbol_errors:
        return _wrong_symbols(record)
    if record.state == "inconsistent":
        return "the pilots fit no network of this order, so a frame was damaged"
    for _, delay in record.delays:
        if delay != expected:
            return f"a message {_fate(delay)}, not {expected}"
    return _BAD_WITNESS if witnessed is False else None


def judge(
    theory: SinkOptimum,
    record: SinkTotals,
    witnessed: bool | None,
    settings: Settings,
    rate: int,
    is_complete: bool,
) -> tuple[Verdict, str | None]:
    """A sink's verdict, with the reason for any but a good one."""
    expected = settings.expected_delay(theory.optimal_delay)
    if contradiction := _contradiction(theory, record, witnessed, expected):
        return "mismatch", contradiction
    if record.state == "undecodable" and not theory.decodable:
        return "undecodable", why_undecodable(theory, rate)
    decoded = record.messages_decoded
    if decoded < settings.ticks or not witnessed:
        reason = f"{decoded:,} of {counted(settings.ticks, 'message')} decoded"
        return ("mismatch" if is_complete else "incomplete"), reason
    if _is_copy_wrong(record, settings):
        return "mismatch", _BAD_COPY
    return ("optimal" if settings.delay is None else "prescribed"), None


def _first_difference(
    measured: DelayRuns, earliest: DelayRuns, repair: Repair, known_ticks: int
) -> str | None:
    """The losses are known only for `known_ticks`, so the theory says nothing of later ticks."""
    predicted = (delay for count, delay in earliest for _ in range(count))
    for messages, delay in numbered(measured):
        for message, due in zip(messages, predicted, strict=False):
            if delay == due:
                continue
            settled_at = repair.schedule.tick_of(message) + (
                repair.deadline if delay is None else delay
            )
            if due is not None or settled_at < known_ticks:
                theory = "could not be decoded in time" if due is None else f"was due after {due:,}"
                return f"message {message:,} {_fate(delay)}, but by the theory it {theory}"
    return None


def judge_repair(
    earliest: DelayRuns,
    record: SinkTotals,
    witnessed: bool | None,
    settings: Settings,
    known_ticks: int,
    is_complete: bool,
) -> tuple[Verdict, str | None]:
    """`judge`, where each message has a delay of its own in the theory."""
    assert settings.repair
    if record.symbol_errors:
        return "mismatch", _wrong_symbols(record)
    if difference := _first_difference(record.delays, earliest, settings.repair, known_ticks):
        return "mismatch", difference
    if witnessed is False:
        return "mismatch", _BAD_WITNESS
    messages = counted(settings.ticks, "message")
    if record.settled < settings.ticks:
        reason = f"{record.settled:,} of {messages} decoded or past their deadline"
        return ("mismatch" if is_complete else "incomplete"), reason
    if record.messages_lost:
        within = counted(settings.repair.deadline, "tick")
        lost = f"{record.messages_lost:,} of {messages} lost"
        return "lossy", f"{lost}, which no decoder could have had within {within}"
    return ("mismatch", _BAD_COPY) if _is_copy_wrong(record, settings) else ("optimal", None)
