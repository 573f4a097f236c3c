"""Files from a release must open whole in every later one."""

import json
import shlex
import shutil
from pathlib import Path

import msgspec

import testbed
from tests.helpers import DATA, cli

SAVED = DATA / "format-1"


def is_within(old, new):
    """Later releases may add keys, but may not drop or change any."""
    if isinstance(old, dict):
        return all(key in new and is_within(value, new[key]) for key, value in old.items())
    return old == new


def test_a_result_opens_whole_and_gives_a_report():
    assert is_within(
        json.loads((SAVED / "result.json").read_text()), testbed.load_result(SAVED).to_dict()
    )
    assert cli("report", SAVED, "-o", "report.html").status == 0


def test_its_scenario_hosts_file_and_seed_repeat_it():
    saved = testbed.load_result(SAVED)
    result = testbed.run(
        SAVED / "scenario.toml", hosts=SAVED / "hosts.toml", ticks=8, lanes=2, seed=3, trace=True
    )
    assert is_within(saved.scenario, result.scenario)
    assert {name: s.received for name, s in result.sinks.items()} == {
        name: s.received for name, s in saved.sinks.items()
    }


def test_a_lossy_run_opens_and_its_erasures_and_its_seed_each_repeat_it():
    shutil.copytree(SAVED / "lossy", ".", dirs_exist_ok=True)
    saved = json.loads(Path("result.json").read_text())
    assert is_within(saved, testbed.load_result(".").to_dict())
    assert cli("report", ".", "-o", "report.html").status == 0
    for command in saved["command"], saved["recovery"]["replay"]:
        again = cli(*shlex.split(command)[1:], "--json").json
        assert again["sinks"]["t"]["delay_runs"] == saved["sinks"]["t"]["delay_runs"]


def test_a_comparison_opens_whole_and_its_seed_repeats_it():
    shutil.copytree(SAVED / "comparison", "old")
    saved = json.loads(Path("old/comparison.json").read_text())
    assert is_within(saved, msgspec.convert(saved, testbed.Comparison).to_dict())
    words = "--loss 5% --ticks 30 --only forward --seeds 1 --workers 1 --out old --overwrite"
    again = cli("compare", "diverse-paths", *words.split(), "--json").json
    assert is_within(saved["schemes"], again["schemes"]) and is_within(saved["loss"], again["loss"])


def test_a_sweep_resumes():
    shutil.copytree(SAVED / "sweep", "sweep")
    options = ["--ring", "GF(2)", "--memory", 1, "--seeds", 4, "--workers", 1, "--json"]
    assert cli("sweep", "combination:3,2", *options, "--out", "sweep").json["resumed"] == 3
    assert len(Path("sweep/trials.csv").read_text().splitlines()) == 1 + 4 * 3


def test_a_sweep_of_a_file_resumes():
    shutil.copytree(DATA / "format-1/sweep-of-a-file", "old")
    shutil.copy("old/net.csv", "net.csv")
    words = "--tick-length 1000us --loss 0.1 --rest 4 --ticks 20 --seeds 3 --workers 1 --out old"
    summary = cli("sweep", "net.csv", *words.split(), "--json").json
    assert (summary["resumed"], summary["done"]) == (2, 3)
