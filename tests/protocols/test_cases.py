import json
from pathlib import Path

import pytest

import testbed
from tests.protocols.driver import drive

CASES = sorted((Path(__file__).parents[1] / "data" / "protocol-cases").glob("*.toml"))


@pytest.mark.parametrize("lanes", [1, 37])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.stem)
def test_each_delay_is_that_of_a_plain_simulator(case, lanes):
    expected = json.loads(case.with_suffix(".expected.json").read_text())
    options = dict(zip(expected["options"][::2], expected["options"][1::2], strict=True))
    outcome = drive(
        testbed.load(case),
        case.with_name(expected["protocol"]),
        messages=options["--ticks"],
        deadline=options["--deadline"],
        load=options["--load"],
        lanes=lanes,
        erasures=json.loads(case.with_suffix(".erasures.json").read_text()),
    )
    assert outcome.delays == expected["delays"]
