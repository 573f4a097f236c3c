import json
import os
from pathlib import Path

import networkx
import pytest

from tests.helpers import DATA, ROOT, cli, refusal
from tests.topology.reading import both_ways

SAMPLES = [
    pytest.param(folder, name, id=name)
    for folder in (DATA / "inputs", DATA / "topology-cases")
    for name in json.loads((folder / "expected.json").read_text())
]
ZOO = Path(os.environ.get("TOPOLOGY_ZOO", ROOT.parent / "shared/zoo"))
TRIANGLE = [("a", "b", 2), ("b", "c", 3), ("c", "a", 5)]


def read(text, *options):
    Path("net").write_text(text)
    return cli("inspect", "net", "--json", *options).json


def arcs(document):
    return sorted((edge["from"], edge["to"], edge["delay"]) for edge in document["edges"])


@pytest.mark.parametrize(("folder", "name"), SAMPLES)
def test_the_sample_files(folder, name):
    expected = json.loads((folder / "expected.json").read_text())[name]
    if name == "containerlab.yml":
        assert "containerlab" in refusal("inspect", folder / name).replace(name, "")
        return
    document = cli("inspect", folder / name, "--json").json
    assert document["nodes"] == expected["nodes"]
    assert sorted(edge["delay"] for edge in document["edges"]) == expected["delays"]


@pytest.mark.skipif(not ZOO.is_dir(), reason="set TOPOLOGY_ZOO to a folder of Topology Zoo files")
def test_the_topology_zoo_reads_alike_in_both_formats():
    paths = sorted(ZOO.glob("*.graphml"))
    assert paths
    for path in paths:
        text = path.read_text()
        graphml, gml = (cli("inspect", p, "--json").json for p in (path, path.with_suffix(".gml")))
        assert (gml["nodes"], gml["links"]) == (text.count("<node "), text.count("<edge "))
        assert (gml["nodes"], gml["links"], arcs(gml)) == (
            graphml["nodes"],
            graphml["links"],
            arcs(graphml),
        )


@pytest.mark.parametrize(
    "write",
    [
        networkx.write_gml,
        networkx.write_graphml,
        networkx.write_edgelist,
        lambda graph, path: networkx.write_edgelist(graph, path, delimiter=","),
        lambda graph, path: networkx.write_edgelist(graph, path, data=["delay"]),
        lambda graph, path: Path(path).write_text(
            json.dumps(networkx.node_link_data(graph, edges="edges"))
        ),
        lambda graph, path: Path(path).write_text(
            json.dumps(networkx.node_link_data(graph, edges="links"))
        ),
    ],
)
def test_what_networkx_writes(write):
    links = [("Łódź", "東京", 2), ("東京", "R&D", 3), ("R&D", "Łódź", 5), ("Łódź", "東京", 7)]
    graph = networkx.MultiGraph()
    graph.add_weighted_edges_from(links, weight="delay")
    write(graph, "net")
    assert arcs(cli("inspect", "net", "--json").json) == both_ways(links)


@pytest.mark.parametrize(
    "text",
    [
        "Source;Target;Latency (ms)\na;b;1,5\nb;c;2,01\n;;\nc;a;5\n",
        "Our backbone, 2024\n\nfrom,to,delay\na,b,2\n\nb,c,3.0\nc,a,5\n",
        "sep=;\nid;delay_us;target;source\n1;2000;b;a\n2;3000;c;b\n3;5000;a;c\n",
        "city 1\tcity 2\tDistance (km)\na\tb\t400\nb\tc\t550\nc\ta\t1000\n",
        "Our backbone\na b 2ms\nb c 2,5\n  c   a  5 \n",
        '"a", "b", 2\n"b", "c", 3\n"c", "a", 5',
        "a b 2\nb a 2\nb c 3\nc b 3\nc a 5\na c 5\n",
        "a b {'delay': np.int64(2)}\nb c {'latency': 2.5}\nc a {'dist': 1e3}\n",
        '{"nodes": [{"name": "a"}, {"name": "b"}, {"name": "c"}], "links": [{"source": 0, '
        '"target": 1, "delay": 2}, {"source": "b", "target": "c", "Delay": "3ms"}, '
        '{"source": 2, "target": 0, "delay": null, "latency": 5, "dist": 1}]}',
        '# made by hand\nCreator "x"\nGRAPH\n'
        '[ NODE [ ID "a" ] node [ id "b" ] node [ id "c" ] # [\n'
        'edge [ source "a" target "b" delay 2 latency 9 ] '
        'edge [ source "b" target "c" length "550km" ]\n'
        'edge [ source "c" target "a" delay "5 ms" ] edge [ source "a" target "a" ] ]',
    ],
)
def test_forms_of_one_triangle(text):
    assert arcs(read(text)) == both_ways(TRIANGLE)


def test_rocketfuel_names_hold_commas():
    document = read(
        "San+Jose,+CA1 Anaheim,+CA2 4\nAnaheim,+CA2 San+Jose,+CA1 4\n"
        "Anaheim,+CA2 Tokyo3 9\nTokyo3 Anaheim,+CA2 9\n"
    )
    assert arcs(document) == both_ways(
        [("San+Jose,+CA1", "Anaheim,+CA2", 4), ("Anaheim,+CA2", "Tokyo3", 9)]
    )
    design = cli(
        "design", "net", "--source", "Tokyo3", "--sinks", "San+Jose,+CA1,Anaheim,+CA2", "--json"
    )
    assert list(design.json["sinks"]) == ["San+Jose,+CA1", "Anaheim,+CA2"]


SNDLIB_NATIVE = """?SNDlib native format; type: network; version: 1.0
# <node_id> [(<longitude>, <latitude>)]
NODES (
  Paris ( 2.35 48.86 )
  Rome ( 12.50 41.90 )
)
LINKS (
  L1 ( Paris Rome ) 0.00 0.00 0.00 0.00 ( 40.00 3290.00 )
)
DEMANDS (
  D1 ( Rome Paris ) 1 2.00 UNLIMITED
)
"""
SNDLIB_XML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0"><networkStructure>
<nodes coordinatesType="geographical">
<node id="Paris"><coordinates><x>2.35</x><y>48.86</y></coordinates></node>
<node id="Rome"><coordinates><x>12.50</x><y>41.90</y></coordinates></node></nodes>
<links><link id="L1"><source>Paris</source><target>Rome</target></link></links></networkStructure>
<demands><demand id="D1"><source>Rome</source><target>Paris</target></demand></demands></network>
"""


@pytest.mark.parametrize("text", [SNDLIB_NATIVE, SNDLIB_XML])
def test_sndlib_on_the_globe_and_in_pixels(text):
    # Paris and Rome are 1,106 km apart, which light covers in 5.53 ms.
    assert arcs(read(text, "--tick-length", "100us")) == both_ways([("Paris", "Rome", 56)])
    for old, new in (
        (".35", ".00"),
        (".86", ""),
        (".50", ""),
        (".90", ""),
        ("geographical", "pixel"),
    ):
        text = text.replace(old, new)
    assert arcs(read(text)) == both_ways([("Paris", "Rome", 1)])
    assert any("drawing positions" in note for note in read(text)["notes"])


AWKWARD = """graph [
  node [ id 0 label "Oslo" Latitude 59.9 Longitude 10.7 ]
  node [ id 1 label "Oslo" Latitude 59.9 Longitude 10.7 ]
  node [ id 2 label "" ]
  node [ id 3 label "Washington, DC" ]
  node [ id 4 label "Island" ]
  edge [ source 0 target 1 ] edge [ source 1 target 0 ] edge [ source 1 target 2 ]
  edge [ source 2 target 3 ] edge [ source 3 target 3 ]
]"""


def test_awkward_but_real_features():
    document = read(AWKWARD, "--source", "0")
    assert (document["nodes"], document["links"], len(document["edges"])) == (5, 5, 8)
    assert {edge["delay"] for edge in document["edges"]} == {1}
    flows = {name: entry["max_flow"] for name, entry in document["reach"].items()}
    assert flows == {"Oslo#1": 2, "2": 1, "Washington, DC": 1, "Island": 0}
    assert all(word in " ".join(document["notes"]) for word in ("self-loop", "2 parts", "label#id"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--source", "oslo", "--sinks", "2"], 'ambiguous; choose from "Oslo#0", "Oslo#1"'),
        (["--source", "0", "--sinks", "Washingtn"], 'did you mean "Washington, DC"'),
        (["--source", "0", "--sinks", "island"], "no path leads"),
        (["--source", "0", "--sinks", "2", "--rate", 2], "is 1, below the rate 2"),
        (["--source", "0", "--sinks", "0"], "is the source"),
        ([], "give --source and --sinks"),
    ],
)
def test_wrong_names_get_the_candidates(options, message):
    Path("net").write_text(AWKWARD)
    assert message in refusal("run", "net", *options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no links"),
        ("source,target,delay\na,b,2.5\n", 'line 2: delay: "2.5" is not a whole number of ticks'),
        ("source,target,latency\na,b,2,5\n", "line 2: has 4 columns"),
        ("source;target;dist\na;b;1,500\n", "decimals or thousands"),
        ("x,y,cost\na,b,2\n", 'the column "cost" is unknown'),
        ("a b 2\nb c -1\n", "line 2: latency"),
        ("a b 2\nb c d e\nc a 1", "line 2: expected two nodes"),
        ("a b {'delay': print(1)}", "not a dictionary of plain values"),
        (
            "graph [ node [ id 0 ]\nedge [ source 0 target 1 ] ]",
            'line 2: there is no node with the id "1"',
        ),
        ("graph [ node [ id 0 ] node [ id 0 ] edge [ source 0 target 0 ] ]", "already has the id"),
        ("graph [ node [ id 0 ]", "before every"),
        ("<graphml><graph>\n</graphml>", "line 2"),
        ('{"nodes": []}', '"links" or "edges"'),
        (SNDLIB_NATIVE[: SNDLIB_NATIVE.index("L1")], "ends inside its LINKS"),
    ],
)
def test_a_bad_file_is_refused_with_the_place_and_the_cause(text, message):
    Path("net").write_text(text)
    line = refusal("inspect", "net")
    assert line.startswith("error: net: ")
    assert message in line


def test_a_list_can_be_read_as_one_way():
    assert arcs(read("a b 2\nb c 3\nc a 5", "--directed")) == TRIANGLE


def test_times_round_up_exactly():
    text = "a b 0.3\nb c 0.30000000000000004\nc d 0.31\nd e 0"
    assert [d for _, _, d in arcs(read(text, "--tick-length", "0.1ms", "--directed"))] == [
        3,
        3,
        4,
        1,
    ]


@pytest.mark.parametrize(
    ("name", "nodes", "links"),
    [
        ("ring:12", 12, 12),
        ("grid:4x5", 20, 31),
        ("combination:6,2", 22, 36),
        ("regular:50,4", 50, 100),
        ("backbone:200,240", 200, 240),
        ("topohub:sndlib/germany50", 50, 88),
    ],
)
def test_named_topologies(name, nodes, links):
    document = cli("inspect", name, "--json").json
    assert (document["nodes"], document["links"]) == (nodes, links)


@pytest.mark.parametrize("name", ["geometric:50", "regular:50,4", "backbone:50,60"])
def test_generators_follow_their_seed(name):
    first, again, other = (cli("inspect", name, "--seed", s, "--json").json for s in (1, 1, 2))
    assert first == again != other
    assert all(entry["max_flow"] for entry in first["reach"].values())


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("rign:4", 'did you mean "ring"'),
        ("grid:4", "like grid:4x5"),
        ("regular:5,3", "must be even"),
        ("combination:999,9", "past the limit"),
        ("topohub:sndlib/germany", 'did you mean "sndlib/germany50"'),
        ("topohub:../__init__", "unknown network"),
    ],
)
def test_bad_named_topologies(name, message):
    assert message in refusal("inspect", name)
