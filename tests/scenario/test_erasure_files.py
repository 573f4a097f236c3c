import json
import pickle
import random
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from testbed import InputError, InputWarning
from testbed.scenario.erasure_files import read_erasures
from testbed.scenario.erasures import LostTicks


def read(text, encoding="utf-8"):
    Path("lost").write_bytes(text.encode(encoding))
    return ticks_of(read_erasures("lost"))


def ticks_of(written):
    return {name: list(lost.ticks()) for name, lost in written.for_edges(["a", "b c"]).items()}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        '{"a": [1200, 5, 5.0], "b c": [9]}',
        "a,5\nb c,9\na,1200\n",
        'a 5\n"b c" 9\n\na 1200',
        "Tick;Edge\r\n5,0;a\r\n9;B C\r\n1200;a\r\n;\r\n",
        ",edge,tick\n0,a,5\n1,b c,9.0\n2,a,1200\n",
        "edge\ttick\na\t5\nb c\t9\na\t1200\n",
        "# by hand\nedge,tick\na,5 # the first\n#\nb c,9\na,1200\n# done; all\n",
        "edge,tick,lost\na,4,0\na,5,1\nb c,9,TRUE\nb c,10,no\na,1200,1.0\n",
        "is_received;edge;tick\n1;a;4\n0;a;5\n0;b c;9\n0;a;1200\n",
        "edge,tick,status\na,1-4,ok\na,5,lost\nb c,9,dropped\na,1200,Lost\n",
        "a,0005\nb c,0009\na,1200\n",
    ],
)
def test_every_form_gives_the_same_frames(text, encoding):
    assert read(text, encoding) == {"a": [5, 1200], "b c": [9]}


@pytest.mark.parametrize(
    ("text", "remark"),
    [("Losses\nedge,tick\na,5", "line 1 stands above"), ("edge,tick,run\na,5,0", 'under "run"')],
)
def test_what_is_skipped_is_noted(text, remark):
    with pytest.warns(InputWarning, match=remark):
        assert read(text) == {"a": [5]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("a,5\nd,6", 'line 2: unknown edge "d"'),
        ("a;5.000", 'line 1: "5.000" is not a tick'),
        ("a;1,200", 'line 1: "1,200" is not a tick'),
        ("a,-1", 'line 1: "-1" is not a tick'),
        ("a,5ms", 'line 1: "5ms" is not a tick'),
        ("a 5 6", "line 1: expected an edge and a tick"),
        ("A,4\nedge,tick\na,5", "line 1: names an edge"),
        ("edge,tick,tick\na,5,6", "line 1: two columns are named tick"),
        ('{"a": [1], "a": [2]}', "named twice"),
        ('{"a": [1.5]}', 'edge "a": a tick must be'),
        ('{"a": [true]}', 'edge "a": a tick must be'),
        ("a,7-5", "line 1: the range's end must be"),
        ("a,5:7", 'line 1: "5:7" is not a tick'),
        ("edge,tick,lost\na,5,2", 'line 2: "2" under "lost"'),
        ("edge,tick,lost\na,5", 'line 2: "" under "lost"'),
        ("edge,tick,flag\na,5,1", 'line 2: "1" under "flag"'),
        ("edge,tick,lost,received\na,5,1,1", "line 1: the columns"),
        ("edge,tick,lost\nd,5,0", 'line 2: unknown edge "d"'),
        ('{"a": [1, 99999999999999999999999]}', 'edge "a": a tick must be'),
        ('{"a": [1, -2]}', 'edge "a": a tick must be'),
        ('{"a": [1 2]}', "line 1, column 10"),
        ('{"a": {"b": [1]}}', "must be a list"),
        ('{"a": 1}', "must be a list"),
        ("[1, 2]", "expected edges with their ticks"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is skipped")
def test_what_is_not_sure_is_refused_with_its_place(text, message):
    with pytest.raises(InputError) as refused:
        read(text)
    assert str(refused.value).startswith("lost: ") and message in str(refused.value)


def test_erasures_are_read_before_the_edges_are_known_and_can_travel():
    Path("lost").write_text("a,5\nA,4\nd,6\n")
    written = pickle.loads(pickle.dumps(read_erasures("./lost")))
    Path("lost").unlink()
    assert written.origin == "./lost"
    assert list(written.for_edges(["a", "d"])["a"].spells()) == [(4, 6)]
    with pytest.raises(InputError, match='lost: line 3: unknown edge "d"'):
        written.for_edges(["a"])


def test_a_mapping_has_no_origin():
    written = read_erasures({"A": range(2, 4), "b c": []})
    assert (written.origin, ticks_of(written)) == (None, {"a": [2, 3]})


@pytest.mark.parametrize(
    "text",
    [
        '{"a": [0, 0, 1, 0]}',
        '{"a": [1, 1]}',
        '{"a": [0.0, 1.0, 0.0]}',
        '{"a": [false, true]}',
        '{"a": "0010"}',
        "[0, 1, 0]",
        "edge,lost\na,0\na,1\n",
        "edge,tick\na,0\na,1\na,0\n",
        "a 0000011",
        "a " + "10" * 30,
        "a 0 0 1 0",
        "0\n1\n0\n",
    ],
)
def test_a_mask_is_not_taken_for_ticks(text):
    with pytest.raises(InputError, match="goes to --loss-trace"):
        read(text)


@pytest.mark.parametrize("kind", [int, np.uint8, float, bool])
def test_nor_is_a_mask_from_python(kind):
    mask = np.array([0, 0, 1, 0], kind)
    for written in ({"a": mask}, {"a": list(mask)}, {"a": mask.tolist()}, mask):
        with pytest.raises(InputError, match="goes to --loss-trace"):
            read_erasures(written)


def test_ticks_that_only_resemble_a_mask():
    assert read('{"a": [0, 1]}') == read("a,0\na,1") == {"a": [0, 1]}
    assert read("a,10\na,101") == {"a": [10, 101]}
    with pytest.warns(InputWarning, match="1000011 is read as one tick"):
        assert read("a 1000011") == {"a": [1000011]}


def test_a_range_includes_both_ends_and_takes_no_room():
    assert read("a,5-7\na,9..10\na,6\na,12 – 12") == {"a": [5, 6, 7, 9, 10, 12]}
    Path("lost").write_text("a,5-999999999999")
    for written in ("lost", {"a": range(5, 10**12)}):
        assert list(read_erasures(written).lost["a"].spells()) == [(5, 10**12)]


def test_spells_and_their_unions_agree_with_sets(monkeypatch):
    monkeypatch.setattr("testbed.scenario.erasures._TICKS_AT_ONCE", 7)
    stream = random.Random(0)
    for _ in range(200):
        one, other = (stream.choices(range(60), k=stream.randrange(50)) for _ in range(2))
        first, second = (LostTicks.at(np.array(ticks, np.int64)) for ticks in (one, other))
        sent = LostTicks.from_bytes(bytes(second))
        for lost, ticks in ((first | second, one + other), (first, one), (sent, other)):
            assert list(lost.ticks()) == sorted(set(ticks))
            assert len(list(lost.spells())) == len({t + 1 for t in ticks} - set(ticks))


def test_a_long_record_is_read_with_no_object_for_each_tick(monkeypatch):
    monkeypatch.setattr("testbed.scenario.erasure_files._LARGEST_FILE", 2**23)
    ticks = [tick for tick in range(750_000) if tick % 3]
    Path("lost").write_text(json.dumps({"a": ticks}))
    tracemalloc.start()
    lost = read_erasures("lost").lost["a"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert list(lost.ticks()) == ticks and peak < 32 * len(ticks)
    monkeypatch.setattr("testbed.scenario.erasure_files._MOST_FRAMES", 1000)
    with pytest.raises(InputError, match="500,000 lost frames is past the limit"):
        read_erasures("lost")
