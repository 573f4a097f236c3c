import linecache
import pickle
import re
import sys
import types

import msgspec
import pytest

import testbed
from testbed.protocols import loading
from testbed.protocols.builtin.sliding import Sliding
from testbed.protocols.checks import check_scenario
from testbed.protocols.loading import ChosenProtocol, choose_protocol
from tests.protocols.driver import drive, line

MINE = """import testbed
class Mine(testbed.Protocol):
    def __init__(self, node, copies=1, label="a", eager=False):
        super().__init__(node)
    def step(self, tick): pass
"""


def elsewhere(chosen, monkeypatch):
    """As another process gets it."""
    monkeypatch.setattr(loading, "_classes", {})
    return msgspec.json.decode(msgspec.json.encode(chosen), type=ChosenProtocol)


def cell(text, monkeypatch):
    """Run a text as a notebook does: in a module with no file, with its lines kept in a cache."""
    module = types.ModuleType("notebook")
    monkeypatch.setitem(sys.modules, "notebook", module)
    monkeypatch.setitem(linecache.cache, "cell", (1, None, text.splitlines(True), "cell"))
    exec(compile(text, "cell", "exec"), vars(module))
    return module.Mine


@pytest.mark.parametrize(
    "written", ["sliding:window=8", "Sliding: window = 8", ("sliding", {"window": 8})]
)
def test_ways_to_name_a_built_in_protocol(written):
    chosen = choose_protocol(written)
    assert chosen == choose_protocol((Sliding, {"window": 8})) == pickle.loads(pickle.dumps(chosen))
    assert chosen.as_option() == "sliding:window=8"


def test_a_file_travels_as_text_that_runs_only_when_asked(tmp_path, monkeypatch, capsys):
    file = tmp_path / "a:b.py"
    file.write_bytes(f"print('ran')\n{MINE}".replace("\n", "\r\n").encode("utf-8-sig"))
    chosen = choose_protocol(f"{file}:copies=2,label=7,eager=true")
    assert chosen.parameters == {"copies": 2, "label": "7", "eager": True}
    assert choose_protocol(chosen.as_option()) == chosen
    file.unlink()
    capsys.readouterr()
    arrived = elsewhere(chosen, monkeypatch)
    check_scenario(line(1), arrived)
    assert "Mine" in repr(arrived) and not capsys.readouterr().out
    assert arrived.load().__name__ == "Mine" and capsys.readouterr().out == "ran\n"


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("slidng", 'did you mean "sliding"'),
        ("sliding:windw=3", 'did you mean "window"'),
        ("sliding:window", "KEY=VALUE"),
        ("sliding:window=1,window=2", "given twice"),
        ("sliding:window=0", "window cannot be"),
        ("sliding:window=1.5", "expected int"),
        ("acrlnc:threshold=nan", "finite"),
        (("sliding", {"window": [1]}), "window cannot be a list"),
        ("missing.py", "missing.py: cannot be read"),
        ("mine.txt", "must end in .py"),
        (int, "a protocol is a name"),
    ],
)
def test_a_bad_choice_is_refused(written, words):
    with pytest.raises(testbed.InputError, match=words):
        choose_protocol(written)


@pytest.mark.parametrize(
    ("text", "parameters", "words"),
    [
        ("x = (", "", "mine.py, line 1: "),
        ("\nimport absent", "", "mine.py, line 2: ModuleNotFoundError"),
        ("from testbed import Protocol", "", "but has none"),
        (MINE + "class Other(testbed.Protocol): pass", "", 'but has "Mine", "Other"'),
        (MINE.replace("step", "stop"), "", "no method step"),
        (MINE.replace("copies=1", "copies"), "", "missing a required argument: 'copies'"),
        (MINE, ":copies=many", 'copies cannot be "many"'),
    ],
)
def test_a_bad_file_is_refused(tmp_path, text, parameters, words):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(testbed.InputError, match=re.escape(words)):
        choose_protocol(f"{tmp_path}/mine.py{parameters}")


CELL = """import os.path, testbed, numpy as np
from collections import deque
from dataclasses import dataclass
EVERY, unused = 3, object()
def is_sent(tick): return np.mod(tick, EVERY) and os.path.sep
@dataclass
class Box:
    size: int = 2
    def queue(self): return deque(maxlen=self.size)
class Base(testbed.Protocol):
    def __init__(self, node):
        super().__init__(node)
        self.waiting = Box().queue()
class Mine(Base):
    limit = 5
    def step(self, tick):
        self.waiting.extend(self.node.arrived)
        for edge in self.node.outputs:
            if self.waiting and is_sent(tick):
                self.node.send(edge, self.waiting.popleft())
"""


def test_a_class_from_a_notebook_travels_with_what_it_uses(monkeypatch):
    mine = cell(CELL, monkeypatch)
    chosen = choose_protocol(mine)
    assert chosen.load() is mine and "unused" not in chosen.source, chosen.why_local
    here = drive(line(1), chosen, messages=20)
    arrived = elsewhere(chosen, monkeypatch)
    assert arrived.load() is not mine
    assert drive(line(1), arrived, messages=20) == here and 0 < here.share_lost() < 1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("EVERY = np.array(3)", "it uses EVERY"),
        ("Mine.limit = 6", "Mine is no longer what its text defines"),
        ("def make(n):\n  def is_sent(t): return n\n  return is_sent\nis_sent = make(1)", "encl"),
    ],
)
def test_a_class_that_cannot_travel_says_why_and_still_runs_here(monkeypatch, change, words):
    chosen = choose_protocol(cell(CELL + change, monkeypatch))
    assert chosen.source is None and words in chosen.why_local
    assert drive(line(1), chosen, messages=5).share_lost() < 1
    with pytest.raises(testbed.InputError, match=words):
        elsewhere(chosen, monkeypatch).load()


@pytest.mark.parametrize(
    ("scenario", "protocol", "words"),
    [
        (line(1, ring="Z(2)"), "arq", "needs a field"),
        (line(1, delay=0), "arq", 'it is 0 on "e0"'),
        (line(1, ring="GF(2^4)"), "block", "needs a field of 32 elements"),
    ],
)
def test_a_scenario_that_does_not_suit_is_refused(scenario, protocol, words):
    with pytest.raises(testbed.InputError, match=words):
        check_scenario(scenario, choose_protocol(protocol))


def test_built_in_protocols_need_routes():
    arq = choose_protocol("arq")
    check_scenario(testbed.load("lossy-line"), arq)
    with pytest.warns(testbed.InputWarning, match='"far", "far-on"'):
        check_scenario(testbed.load("diverse-paths"), arq)
    edges = [testbed.Edge(f"e{k}", "s", "t", 1, {"m0": 1, "m1": k}) for k in (0, 1)]
    mixed = testbed.Scenario(ring="GF(2)", rate=2, source="s", sinks=["t"], edges=edges)
    with pytest.raises(testbed.InputError, match=r'm1 unmixed to "t"; pass --method routing'):
        check_scenario(mixed, arq)
