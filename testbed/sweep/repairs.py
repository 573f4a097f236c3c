"""The figures of a cell whose trials leave lost frames to the code. All sinks' messages count."""

import msgspec

from testbed.results.format import DelayRuns
from testbed.trials import statistics
from testbed.trials.statistics import Estimate, Percentile
from testbed.trials.tally import DelayTally


class RepairSummary(msgspec.Struct):
    messages: int
    share_lost: Estimate
    p99: Percentile
    in_order_p99: Percentile
    delays: DelayRuns
    """How many messages took each delay, or were lost."""


def summarise_repairs(delays: DelayTally, in_order: DelayTally) -> RepairSummary:
    messages = delays.messages()
    return RepairSummary(
        messages=int(messages.sum()),
        share_lost=statistics.share(delays.by_trial(None), messages),
        p99=delays.p99(),
        in_order_p99=in_order.p99(),
        delays=[(int(delays.by_trial(delay).sum()), delay) for delay in (*delays.delays, None)],
    )
