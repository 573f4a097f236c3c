"""Holding the measurement against the theory."""

from collections.abc import Iterable

from testbed.emulation.settings import Settings
from testbed.results.format import Verdict
from testbed.results.totals import SinkTotals
from testbed.support.units import counted
from testbed.theory.analysis import SinkAnalysis, why_undecodable

_WORST_FIRST: tuple[Verdict, ...] = (
    "mismatch",
    "incomplete",
    "undecodable",
    "prescribed",
    "optimal",
)


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return min(verdicts, key=_WORST_FIRST.index)


def _contradiction(
    theory: SinkAnalysis, record: SinkTotals, witnessed: bool | None, expected: int | None
) -> str | None:
    """What already contradicts the theory, however far the run got."""
    found, predicted = record.valuations, theory.invariant_valuations
    is_final = record.state != "listening"
    if found != (predicted if is_final else predicted[: len(found)]):
        return f"the sink found the valuations {found}, but the theory gives {predicted}"
    if record.symbol_errors:
        return f"{counted(record.symbol_errors, 'symbol')} decoded wrongly"
    if record.state == "inconsistent":
        return "the pilots fit no network of this order, so a frame was damaged"
    for _, delay in record.delays:
        if delay != expected:
            return f"a message took {counted(delay, 'tick')}, not {expected}"
    if witnessed is False:
        return "the witness did not stay hidden for exactly the optimal delay"
    return None


def judge(
    theory: SinkAnalysis,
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
    if settings.input and record.copy_digest.hexdigest() != settings.input.sha256:
        return "mismatch", "the copy differs from the input file as it was when the run began"
    return ("optimal" if settings.delay is None else "prescribed"), None
