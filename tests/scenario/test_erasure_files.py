import pickle
from pathlib import Path

import pytest

from testbed import InputError, InputWarning
from testbed.scenario.erasure_files import read_erasures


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
    ],
)
def test_every_form_gives_the_same_frames(text, encoding):
    assert read(text, encoding) == {"a": [5, 1200], "b c": [9]}


@pytest.mark.parametrize(
    ("text", "remark"),
    [("Losses\nedge,tick\na,5", "line 1 stands above"), ("edge,tick,lost\na,5,0", 'under "lost"')],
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
        ('{"a": 1}', "must be a list"),
        ("[1, 2]", "expected edges with their ticks"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*skipped as a title")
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
