"""What `compare` finds, which is also the format of `comparison.json`."""

from typing import Any

import msgspec

from testbed.results.format import Verdict
from testbed.scenario.files import from_document
from testbed.scenario.model import Scenario
from testbed.support.documents import as_document
from testbed.support.errors import choose

FORMAT = 1
COMPARISON_FILE = "comparison.json"


class AfterFailure(msgspec.Struct, kw_only=True):
    """By the theory, at the worst sink and for the worst links that could fail."""

    worst_delay: int | None
    """None if some failure leaves some sink unable to decode."""
    worst_bound: int | None
    """None if that would happen to every code of this rate."""
    tried: int
    fatal: int
    fatal_by_code: int
    """Those of the fatal failures after which the topology could still serve every sink."""
    fatal_edges: list[str]
    """The edges of the links that are fatal alone."""


class UnderLoss(msgspec.Struct, kw_only=True):
    verdict: Verdict
    messages: int
    """Sent to each sink."""
    frames_lost: int
    messages_lost: int
    """Added up over the sinks."""
    share_lost: float
    tail_delay: int | None
    """The 99th percentile at the sink where it is largest, or None if one lost over 1%."""


class Scheme(msgspec.Struct, kw_only=True):
    rate: int
    verdict: Verdict
    delays: dict[str, int | None]
    """As measured with nothing lost. None where a sink cannot decode."""
    bounds: dict[str, int | None]
    worst_delay: int | None
    worst_bound: int | None
    mean_delay: float | None
    mean_bound: float | None
    links_used: int
    mixing_nodes: list[str]
    memory: int
    """The past frames that all nodes together hold."""
    failure: AfterFailure | None
    """None if the failures are too many to try."""
    loss: UnderLoss | None
    """None if no loss was asked for, or that run would take too long."""
    scenario: dict[str, Any]


class LossSettings(msgspec.Struct, kw_only=True):
    loss: float | str
    burst: float | None
    deadline: int
    rest: int | None


class Comparison(msgspec.Struct, kw_only=True):
    """What `compare` finds. The keys of `compare --json` are its attributes."""

    format: int = FORMAT
    name: str
    verdict: Verdict
    """`optimal`, unless the measurement of some scheme contradicts the theory."""
    ring: str
    rate: int
    source: str
    sinks: list[str]
    links: int
    failures: int
    """How many links may fail at once."""
    seed: int
    loss: LossSettings | None
    schemes: dict[str, Scheme]
    routing: dict[str, Any]
    """What is proved about routing at this rate, as `design --json` has it."""
    notes: list[str]
    conclusion: str
    versions: dict[str, str]

    def to_dict(self) -> dict[str, Any]:
        """What `compare --json` prints."""
        return dict(as_document(self))

    def scenario(self, scheme: str) -> Scenario:
        """The code of one scheme, to run, analyse or save."""
        return from_document(self.schemes[choose(scheme, self.schemes, "scheme")].scenario)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.schemes)} on {self.name}: {self.conclusion}>"
