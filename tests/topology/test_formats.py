"""Drawings, simulators' files, workbooks and compressed files."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import zipfile
from pathlib import Path

import networkx
import openpyxl
import pytest

from testbed.support import limits
from tests.helpers import DATA, cli
from tests.topology.reading import (
    TRIANGLE,
    arcs,
    both_ways,
    numbered,
    read,
    refusal_of,
    without_delays,
)

CASES = DATA / "topology-cases"
LINKS = [("From", "To", "Latency"), *TRIANGLE]


def workbook(change=lambda book: None, **sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize("kind", [networkx.MultiGraph, networkx.MultiDiGraph])
@pytest.mark.parametrize(
    "write",
    [
        networkx.nx_pydot.write_dot,
        networkx.write_gexf,
        lambda graph, path: networkx.write_gexf(graph, path, version="1.1draft"),
        lambda graph, path: Path(path).write_text(json.dumps(networkx.cytoscape_data(graph))),
    ],
)
def test_what_networkx_writes(kind, write):
    links = [("Łódź", "node 1", 2), ("node 1", "R&D", 3), ("R&D", "Łódź", 5), ("Łódź", "node 1", 7)]
    graph = kind()
    graph.add_weighted_edges_from(links, weight="latency")
    write(graph, "written")
    expected = sorted(links) if graph.is_directed() else both_ways(links)
    assert arcs(read(Path("written").read_bytes())) == expected


@pytest.mark.parametrize(
    "text",
    [
        '/* lab */ strict graph "the lab" {\n graph [rankdir=LR]; edge [latency=4, len=2]\n'
        ' ash -- elm; elm -- ash\n subgraph cluster { edge [latency=7] "elm":eth0 -- fir:n }\n'
        " ash -- fir [latency=12]; fir -- oak [style=invis] } // end",
        'digraph { edge [dir=none] n0 [label=ash] node [label="\\N"]\n'
        ' n0 -> elm [label="4 ms"] elm -> fir [label="7ms", dir=both] n0 -> fir [delay=12] }',
        "Topology: ( 3 Nodes, 3 Edges )\nNodes: (3)\nash 1 1\nelm 1 2\nfir 2 2\nEdges: (3):\n"
        "0 ash elm 9 3.6 10\n1 elm fir 9 7 10\n2 ash fir 9 11.1 10\n",
        "router\nash\nelm NA 1 2 0\nfir\nlink\nash elm 1Mbps 1 4ms\nelm ash 1Mbps 1 4ms\n"
        "elm fir 1Mbps 1 7000us 20\nash fir 1Mbps 1 0.012 20\n",
        "[nodes]\nash: _ cpu=1\nelm:\n[switches]\nfir: _\n[links]\nash:elm bw=10 delay=4ms\n"
        "elm:fir delay=7ms loss=0\nash:fir delay=12000\n[faces]\nash:elm cost=9\n",
        '*Network lab\n*Vertices 3\n1 "ash" 0.1 0.2\n2 elm\n3 "fir"\n*Arcs\n*Edges\n'
        "1 2 1.0 latency 4\n2 3 1.0 latency 7\n1 3 1.0 latency 12\n",
        'graph { ash -- elm [label="1Gbps\\n4ms"] elm -- fir [label="0.007s"]\n'
        ' ash -- fir [label="2400 kilometres"] }',
        '[{"from": "ash", "to": "elm", "delay": 4}, {"from": "elm", "to": "fir", "delay": 7},\n'
        ' {"from": "ash", "to": "fir", "delay": 12}]',
        '<graphml><key id="t" attr.name="delay"><desc>In microseconds</desc></key><graph>'
        '<node id="ash"/><node id="elm"/><node id="fir"/>'
        '<edge source="ash" target="elm" latency="4ms"/>'
        '<edge source="elm" target="fir"><data key="t">7000</data></edge>'
        '<edge source="ash" target="fir"><data key="qos"><rtt>24ms</rtt></data></edge>'
        "</graph></graphml>",
        workbook(lambda book: book.active.merge_cells("A1:C1"), Sheet=[("Title",), *LINKS]),
        workbook(Nodes=[("name", "lat", "lon"), ("ash", 1, 2)], Links=LINKS, Empty=[]),
        workbook(Sheet=[("Title",), (), *((None, *row) for row in LINKS)]),
        workbook(
            Sheet=[(None, "ash", "elm", "fir"), ("ash", 0, 4, 12), ("elm", None, 0, 7), ("fir",)]
        ),
    ],
    ids=lambda text: text[:12] if isinstance(text, str) else "workbook",
)
def test_forms_of_one_triangle(text):
    assert arcs(read(text)) == both_ways(TRIANGLE)


def test_dot_joins_chains_and_groups():
    found = read("digraph { a -> b -> {c d}; {e; f} -> a [dir=back]; alone }")
    assert [edge[:2] for edge in arcs(found)] == [tuple(e) for e in ("ab", "ae", "af", "bc", "bd")]
    assert len(found.nodes) == 7


def test_hpcc_with_its_trailing_prose():
    text = "3 1 3\n1\n0 1 25Gbps 0.004s 0\n1 2 25Gbps 7ms 0\n0 2 25Gbps 12000us 0\n\nFirst: counts"
    assert arcs(read(text)) == both_ways(numbered(TRIANGLE))


def test_rocketfuel_leaves_out_other_networks():
    text = (CASES / "rocketfuel.cch").read_text().replace("<12>  =ash", "<12> {-7} =ash")
    found = read(text + "-7 =peer.example.net r1\n")
    assert arcs(found) == both_ways(without_delays(numbered(TRIANGLE, 10)))
    assert found.notes[0].startswith("lines 1, 4: routers of other networks")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("brite.brite", "BRITE"),
        ("repetita.graph", "Repetita"),
        ("inet.txt", "Inet"),
        ("hpcc.txt", "HPCC"),
    ],
)
def test_a_simulators_file_that_is_cut_short(name, message):
    text = (CASES / name).read_text().rstrip().rpartition("\n")[0]
    assert f"read as {message}" in refusal_of(text)


ARROWS = [("none", "none", "ab ba"), ("none", "standard", "ab"), ("delta", "none", "ba")]


@pytest.mark.parametrize(("source", "target", "edges"), [*ARROWS, ("delta", "delta", "ab ba")])
def test_yed_arrowheads_and_groups(source, target, edges):
    graphml = (
        '<graphml xmlns:y="y"><graph edgedefault="directed">'
        '<node id="g" yfiles.foldertype="folder">'
        '<graph><node id="a"/></graph></node><node id="b"/><edge source="a" target="b"><data>'
        f'<y:ArcEdge><y:Arrows source="{source}" target="{target}"/><y:EdgeLabel>3 ms</y:EdgeLabel>'
        "</y:ArcEdge></data></edge></graph></graphml>"
    )
    heads = [f'{end}Arrow "{kind}"' for end, kind in (("source", source), ("target", target))]
    gml = (
        'Creator "yFiles"\ngraph [ directed 1 node [ id 0 label "a" ] node [ id 1 label "b" ]\n'
        'node [ id 2 isGroup 1 ] edge [ source 0 target 1 label "3 ms" graphics [ fill "#000" '
        f"{' '.join(head for head in heads if 'none' not in head)} ] "
        "LabelGraphics [ distance 2 ] ] ]"
    )
    for found in map(read, (graphml, gml)):
        assert arcs(found) == [(*edge, 3) for edge in edges.split()]
        assert len(found.nodes) == 2


@pytest.mark.parametrize(
    "comment",
    [
        "# Directed graph: x.txt",
        "Directed graph",
        "# one-way links",
        "% asym unweighted",
        "# directed",
    ],
)
def test_direction_is_honoured_and_can_be_lifted(comment):
    text = f"{comment}\na b\nb a\nc b\n"
    found = read(text)
    assert arcs(found) == [("a", "b", 1), ("b", "a", 1), ("c", "b", 1)]
    assert "--undirected" in found.direction_hint("a", "c")
    assert "--undirected" in cli("inspect", "net", "--source", "a").out
    assert found.direction_hint("a", "b") == found.direction_hint("c") == ""
    assert arcs(read(text, undirected=True)) == both_ways([("a", "b", 1), ("b", "c", 1)])
    assert "cannot be used together" in refusal_of(text, directed=True, undirected=True)


def test_direction_is_not_blamed_for_an_island():
    assert read("# Directed graph\na b\nc d\n").direction_hint("a", "c") == ""


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compressed_files(module):
    for name in ("gexf.gexf", "workbook.xlsx", "latency-matrix.csv"):
        assert arcs(read(module.compress((CASES / name).read_bytes()))) == both_ways(TRIANGLE)
    packed = module.compress(b"a b\n" * 9)
    assert "damaged or cut short" in refusal_of(packed[:-5])
    assert "compressed twice" in refusal_of(module.compress(packed))


def test_archives_are_named():
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w:gz") as archive:
        archive.add(CASES / "dot.dot", "dot.dot")
    assert "tar archive" in refusal_of(out.getvalue())
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.write(CASES / "dot.dot", "dot.dot")
    assert "no Excel workbook" in refusal_of(out.getvalue())


def formatted(value, code, heading="Latency"):
    def show(book):
        book.active["C2"].number_format = code

    return workbook(show, Sheet=[("From", "To", heading), ("a", "b", value)])


@pytest.mark.parametrize(
    ("value", "code"),
    [
        *((8000, code) for code in ('#,##0 "µs"', r"0\ \u\s", r"0\ µ\s", 'General" us"')),
        *((8000, code) for code in ('0.0," ms"', '"us "0', '[Blue]0.0E+00" us"_);[Red]-0')),
        (8e6, '#,##0.0,,"ms"'),
        *((8, code) for code in ("General", "#,##0.00", '_(* #,##0_);_(* (#,##0);_(* "-"_)')),
    ],
)
def test_a_unit_that_a_cell_only_shows(value, code):
    assert arcs(read(formatted(value, code))) == both_ways([("a", "b", 8)])


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("0.0,", "format may scale"),
        ('[>=1000]0.0," s";0" ms"', "format may scale"),
        ('0" ps"', 'unknown unit "ps"'),
        ("0%", 'unknown unit "%"'),
    ],
)
def test_a_doubtful_format_matters_only_in_a_column_that_is_used(code, message):
    assert message in refusal_of(formatted(8000, code))
    assert arcs(read(formatted(8000, code, "Cost"))) == both_ways([("a", "b", 1)])


@pytest.mark.parametrize(
    "inside", ["delay 8", 'latency "8 ms"', 'label "8ms"', "km 1600", "length 9 delay 8"]
)
def test_a_delay_among_the_graphics_of_gml(inside):
    link = f"edge [ source 0 target 1 graphics [ width 2 {inside} ] ]"
    assert arcs(read(f"graph [ node [ id 0 ] node [ id 1 ] {link} ]")) == both_ways([("0", "1", 8)])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (workbook(Old=LINKS, New=LINKS), 'the sheets "Old", "New" may each hold the links'),
        (workbook(S=[*LINKS, ("a", "b", "=2*3")]), "cell C5: its formula has no saved value"),
        (workbook(S=[*LINKS, ("a", "b", -1)]), 'sheet "S": line 5: latency'),
        (workbook(lambda book: book.active.merge_cells("C2:C3"), S=LINKS), "C2:C3 are merged"),
        (workbook(S=[*LINKS, ("a", "b", "1.200")]), "may mark decimals or thousands"),
        (workbook(S=LINKS)[:-40], "damaged"),
        ("graph { a -- b [delay=4ms] }", 'put quotes around one such as "4ms"'),
        ('{"graph": {"delay": 5}, "links": [[0, 1]]}', 'the whole network has "delay"'),
        ('{"links": [[0, 1]], "edges": [[1, 2]]}', 'both "links" and "edges"'),
        ("router\na\nb\nlink\na b 1Mbps 10ms\n", "ndnSIM: line 5: expected FROM TO RATE METRIC"),
        ("graph { a -> b }", "line 1: a graph's links are written --"),
        ("graph { a -- b }\nb -- c", "line 2, column 1: not valid DOT"),
        ("graph { a -- b } graph { c -- d }", "2 graphs"),
        ("nodes:\n  - a\nlinks:\n  - [a, b]\n", "YAML"),
        ("from mininet.topo import Topo\n", "Mininet script"),
        ("%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 5\n2 3 6\n", "Matrix Market"),
        ("c roads\np sp 3 2\na 1 2 5\na 2 3 6\n", "DIMACS"),
        ("c roads\ne 1 2\ne 2 3\ne 1 3\n", "DIMACS graph with no p line"),
        ("a 1 2 5\na 2 3 6", "DIMACS graph with no p line"),
        ("1 ash\n2 elm\n#\n1 2\n", "TGF"),
        ("1 pp 2\n2 pp 3\n", "SIF"),
        ("graph LR\na --> b\n", "Mermaid"),
        ("#x.py\n# GMT Mon Jan 1 00:00:00 2024\n# \n0 1 2\n1 2\n", "adjacency list"),
        ('<platform version="4"/>', "SimGrid"),
        ('{"type": "FeatureCollection", "features": []}', "GeoJSON"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "workbook",
)
def test_refusals(content, message):
    assert message in refusal_of(content)


def test_limits_hold_for_the_unpacked_size():
    spaces = b" " * (limits.FILE_BYTES + 1)
    assert "unpacked, it is larger than the limit" in refusal_of(gzip.compress(spaces, 1))
    for part, message in ((spaces, "unpacked, it is larger"), (b"<c/>" * 2**20, "XML elements")):
        out = io.BytesIO()
        with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("xl/worksheets/sheet1.xml", part)
        assert message in refusal_of(out.getvalue())
    assert "size and nesting of DOT" in refusal_of("graph " + "{" * 40 + "}" * 40)
