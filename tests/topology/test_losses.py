"""The losses that a topology states."""

import json

import networkx
import pytest

import testbed
from tests.topology.reading import read, refusal_of
from tests.topology.test_formats import formatted

NDNSIM = "router\na\nb\nlink\na b 1Mbps 1 4ms 20 ns3::RateErrorModel,{}\n"
GML = "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 {} ] ]"
ELEVEN_PERCENT = {
    "Shadow": GML.format('latency "4 ms" jitter "0 ms" packet_loss 0.11'),
    "Shadow 1": '<graphml><graph><node id="a"><data key="bandwidthup">9</data></node><node id="b"/>'
    '<edge source="a" target="b"><data key="packetloss">0.11</data></edge></graph></graphml>',
    "MiniEdit": json.dumps(
        {
            "hosts": [{"opts": {"hostname": "a"}}, {"opts": {"hostname": "b"}}],
            "links": [{"src": "a", "dest": "b", "opts": {"loss": 11, "delay": "4ms"}}],
        }
    ),
    "Mini-NDN": "[nodes]\na: _\nb: _\n[links]\na:b delay=4ms loss=11\n",
    "ndnSIM": NDNSIM.format("ErrorRate=0.11,ErrorUnit=ERROR_UNIT_PACKET"),
    "HPCC": "2 0 1\n0 1 25Gbps 4ms 0.11\n",
    "in the value": "from;to;ms;loss\na;b;4;11,0 %\n",
    "in the name": "from,to,Packet loss (%)\na,b,11\n",
    "between blanks": "from to ms loss (%)\na b 4 11\n",
    "a probability": "from,to,drop_probability\na,b,0.11\n",
    "beside it": "from,to,plr,plr_unit\na,b,11,percent\n",
    "in a cell's format": formatted(0.11, "0.0%", "Loss"),
}


def losses(topology):
    return [edge.loss for edge in topology.edges]


@pytest.mark.parametrize("kind", ELEVEN_PERCENT)
def test_a_stated_loss_is_used_or_warned_of(kind):
    assert losses(read(ELEVEN_PERCENT[kind], loss_from="stated")) == [0.11, 0.11]
    with pytest.warns(testbed.InputWarning, match="--loss-from stated"):
        assert losses(read(ELEVEN_PERCENT[kind])) == [None, None]


def test_no_warning_where_nothing_is_lost(recwarn):
    read("from,to,loss,path_loss,lossless\na,b,0.0,80,1\n")
    read(ELEVEN_PERCENT["HPCC"], loss_from="none")
    assert not recwarn.list


@pytest.mark.parametrize(("unit", "loss"), [("%", 0.005), ("share", 0.5)])
def test_a_bare_number_must_be_settled(unit, loss):
    text = "# directed\nfrom,to,loss\na,b,0\nb,c,0.5\nc,d,\nd,e,2%\n"
    message = refusal_of(text, loss_from="stated")
    assert 'line 4: loss: "0.5" may be a share or a percentage' in message
    assert f'"loss:{unit}"' in message
    for name in ("Loss", "stated"):
        assert losses(read(text, loss_from=f"{name}:{unit}")) == [0, loss, None, 0.02]


@pytest.mark.parametrize("caption", ["", "# loss probabilities\n"])
def test_numbers_with_no_heading_are_then_no_delays(caption):
    found = read(caption + "a b 0.25\n", loss_from="value:share", tick_length="1us")
    assert [(edge.delay, edge.loss) for edge in found.edges] == [(1, 0.25)] * 2


@pytest.mark.parametrize(
    ("text", "source", "message"),
    [
        (NDNSIM.format("ErrorRate=0.11"), "stated", "only a RateErrorModel with ErrorUnit"),
        (GML.format("latency 4 packet_loss 0.5"), "stated", "a share or a percentage"),
        ("from,to,loss\na,b,11\n", "loss:share", "not a probability"),
        ("from,to,loss\na,b,3 dB\n", "loss:%", "not a probability"),
        ("from,to,loss\na,b,1\n", "loss:ms", 'unknown unit "ms"'),
        ("from,to,loss\na,b,1\n", "los", 'did you mean "loss"'),
        ("from,to,loss_up,loss_down\na,b,1%,2%\n", "stated", "may each be a loss"),
        ("from,to,p\na,b,1%\n", "stated", 'if one of "p" is, name it'),
    ],
)
def test_refusals(text, source, message):
    assert message in refusal_of(text, loss_from=source)


def test_design_keeps_the_losses():
    graph = networkx.DiGraph([("a", "b", {"delay": 1, "p": 0.25}), ("b", "c", {"delay": 1})])
    code = testbed.design_code(graph, source="a", sinks=["c"], loss_from="p:share")
    assert losses(code) == losses(testbed.design_code(code, method="routing")) == [0.25, None]
    assert [edge.get("loss") for edge in testbed.inspect(code)["edges"]] == [0.25, None]
    with pytest.raises(testbed.InputError, match="used without it"):
        testbed.inspect(code, loss_from="stated")
