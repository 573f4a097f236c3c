"""What the tests of protocols in the engine share."""

import contextlib
import shlex

import testbed
from tests.helpers import cli

LOSSY = {"load": "3/4", "loss": 0.1, "ticks": 60, "deadline": 50}


class Echo(testbed.Protocol):
    """Passes on its news, and sends a mix when the next node says that its rank is short."""

    def __init__(self, node, window=12):
        super().__init__(node)
        self.window, self.news, self.sent = window, [], {}

    def step(self, tick):
        node = self.node
        self.news += [node.held[symbol] for symbol in node.gained]
        for edge in node.inputs:
            node.reply(edge, len(self.news))
        for edge in node.outputs:
            sent, rank = self.sent.get(edge.name, 0), dict(node.replies).get(edge.name)
            if sent < len(self.news):
                node.send(edge, self.news[sent])
                self.sent[edge.name] = sent + 1
            elif rank is not None and rank < sent:
                node.send(edge, node.combine(self.news[-self.window :]))


def each(runs):
    return [delay for count, delay in runs for _ in range(count)]


def delays_of(result):
    return {name: each(sink.delay_runs) for name, sink in result.sinks.items()}


def assert_replays(folder):
    """To the same delays and bounds, with no help from this process's classes."""
    result = testbed.load_result(folder)
    with contextlib.chdir(folder):
        again = cli(*shlex.split(result.recovery.replay)[1:], "--json").json
    assert again["settings"]["transport"] != "udp"
    assert again["recovery"]["per_message"] == result.to_dict()["recovery"]["per_message"]
    for name, sink in result.sinks.items():
        assert each(again["sinks"][name]["delay_runs"]) == each(sink.delay_runs)
        assert each(again["sinks"][name]["hindsight_runs"]) == each(sink.hindsight_runs)
