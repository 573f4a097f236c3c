"""The options that turn a topology into a scenario, for the commands that accept either."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from testbed.cli import options
from testbed.cli.progress import showing_progress
from testbed.cli.reading import reading_options, take_reading
from testbed.cli.terminal import warn
from testbed.scenario.model import Scenario
from testbed.support.errors import InputError, located
from testbed.topology.loading import as_topology, open_network
from testbed.topology.model import Topology
from testbed.topology.options import ReadingOptions

if TYPE_CHECKING:
    from testbed.design.methods import Design
    from testbed.design.problem import Problem

design_options = options.together(
    options.text("--source", "NODE", "Designing: the source, by label or id."),
    options.text("--sinks", "A,B", "Designing: the sinks; or `all`, or `random:N`."),
    options.number("--rate", "N", "Designing: messages per tick. Default: the least max-flow."),
    options.text("--ring", "NAME", "Designing: such as GF(2) or Z(3). Default GF(2^8)."),
    options.text(
        "--method", "NAME", "Designing: fastest (default), routing, random, sample, uniform."
    ),
    options.number("--memory", "K", "Designing: K+1 digits to a coefficient. Default: as needed."),
    options.number("--protect", "K", "Designing: still decode after any K links fail."),
    options.number("--spread", "K", "Designing: mix the last K+1 frames; rests then repair loss."),
    reading_options,
    options.seed,
)


@dataclass(frozen=True)
class DesignOptions:
    source: str | None
    sinks: str | None
    rate: int | None
    ring: str | None
    method: str | None
    memory: int | None
    protect: int | None
    spread: int | None
    seed: int | None
    reading: ReadingOptions

    @classmethod
    def take(cls, given: dict[str, Any]) -> Self:
        """Remove these options from all those of a command."""
        given["reading"] = take_reading(given)
        return cls(**{field.name: given.pop(field.name) for field in fields(cls)})

    def open(self, name: str) -> Topology | Scenario:
        return open_network(name, self.reading, self.seed or 0)

    def pose(self, name: str, network: Topology | Scenario) -> "Problem":
        from testbed.design.request import pose

        with located(name):
            return pose(
                as_topology(network, short_name(name)),
                source=self.source,
                sinks=self.sinks,
                rate=self.rate,
                ring=self.ring,
                seed=self.seed or 0,
                protect=self.protect,
            )

    def try_design(self, name: str, network: Topology | Scenario) -> "Design":
        from testbed.design.methods import try_design

        problem = self.pose(name, network)
        with located(name), showing_progress():
            outcome = try_design(
                problem,
                self.method,
                self.memory,
                self.seed or 0,
                spread=self.spread,
                given=network if isinstance(network, Scenario) else None,
            )
        self.show_notes(problem.topology)
        return outcome

    def show_notes(self, topology: Topology) -> None:
        if topology.format != "generator" or any(self.reading.values()):
            for note in topology.notes:
                warn(f"note: {note}")

    def scenario(self, name: str, seed_has_other_use: bool) -> Scenario:
        """A scenario as it is, or a code designed for a topology."""
        network = self.open(name)
        if isinstance(network, Topology) or self.method is not None:
            outcome = self.try_design(name, network)
            with located(name):
                scenario = outcome.scenario
            if outcome.proof:
                warn(f"note: {outcome.proof.in_words()}")
            return scenario
        for key in ("source", "sinks", "rate", "ring", "memory", "protect", "spread", "seed"):
            if getattr(self, key) is not None and not (key == "seed" and seed_has_other_use):
                raise InputError(
                    f"{name}: already has a code, so --{key} does not apply; add --method to "
                    "design another on its topology"
                )
        return network


def short_name(name: str) -> str:
    return Path(name).stem if Path(name).is_file() else name
