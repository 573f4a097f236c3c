import json
from pathlib import Path

import pytest

from tests.helpers import cli
from tests.protocols.running import each

CASES = sorted((Path(__file__).parents[1] / "data" / "protocol-cases").glob("*.toml"))


@pytest.mark.parametrize("lanes", [1, 37])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.stem)
def test_each_delay_and_bound_is_that_of_a_plain_simulator(case, lanes):
    expected = json.loads(case.with_suffix(".expected.json").read_text())
    protocol, erasures = case.with_name(expected["protocol"]), case.with_suffix(".erasures.json")
    words = "--protocol", protocol, "--erasures", erasures, "--lanes", lanes, *expected["options"]
    sinks = cli("run", case, *words, "--json").json["sinks"]
    for key, wanted in ("delay_runs", "delays"), ("hindsight_runs", "hindsight"):
        assert {name: each(sink[key]) for name, sink in sinks.items()} == expected[wanted]
    for name, delays in expected["delays"].items():
        assert sinks[name]["verdict"] == ("lossy" if None in delays else "delivered")
