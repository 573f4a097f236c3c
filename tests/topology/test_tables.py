"""Lists and matrices: every row is accounted for, or the file is refused."""

from pathlib import Path

import networkx
import numpy
import pytest

from tests.topology.reading import (
    TRIANGLE,
    arcs,
    both_ways,
    numbered,
    read,
    refusal_of,
    without_delays,
)

LINKS = "ash elm 4\nelm fir 7\nash fir 12\n"
CSV = LINKS.replace(" ", ",")
PAIRS = "ash,elm\nelm,fir\nash,fir\n"
MICROSECONDS = "ash elm 4000\nelm fir 6500\nash fir 12000\n"
KILOMETRES = "ash elm 800\nelm fir 1300\nash fir 2400\n"
ROWS = "ash,0,4,12\nelm,4,0,7\nfir,12,7,0\n"


@pytest.mark.parametrize(
    "text",
    [
        "u,v,latency\n" + CSV,
        "V1,V2,delay\n" + CSV,
        "Node A,Node B,Latency\n" + CSV,
        "A End,Z End,ms\n" + CSV,
        "Von,Nach,Latency (ms)\n" + CSV,
        "Links from A to B\nsrc dst latency (ms)\n" + LINKS,
        "Links of the lab\nas of 1 May\n" + LINKS,
        "link,here,there,km\n1,ash,elm,800\n2,elm,fir,1300\n3,ash,fir,2400\n",
        ",Links,,\n,,,\n,from,to,delay\n,ash,elm,4\n,elm,fir,7\n,ash,fir,12\n",
        "#,from,to,delay\n1,ash,elm,4\n2,elm,fir,7\n3,ash,fir,12\n",
        "from,to,delay\nash,elm,4\nfrom,to,delay\nelm,fir,7\nash,fir,12\n",
        "from,to,latency,unit\nash,elm,4000,us\nelm,fir,7,ms\nash,fir,0.012,s\n",
        "# src dst delay_us\n" + MICROSECONDS,
        "#source\ttarget\tlatency (µs)\n" + MICROSECONDS,
        "# Format: <from> <to> <km>\n# Made in 2024\n" + KILOMETRES,
        "% source, target, distance\n" + KILOMETRES,
        "# site1 site2 rtt\nash elm 8\nelm fir 14\nash fir 24\n",
        "# from to delay\nash elm 3.5\nelm fir 7\nash fir 12\n",
        "# id from to bandwidth latency\n1 ash elm 9 4\n2 elm fir 9 7\n3 ash fir 9 12\n",
        "# latencies in microseconds\n" + MICROSECONDS,
        "# distances in km\n" + KILOMETRES,
        "Delays in us\nfrom to latency\n" + MICROSECONDS,
        "# Sites in US cities, undirected\n" + LINKS,
        "# Latencies in ms, with no loss\n" + LINKS,
        "3 3\n" + LINKS,
        "3\n3\n" + LINKS,
        "ash elm 4 # the short one\n#elm ash 9\nelm fir 7\n// the long one\nash fir 12\n",
        "ash\telm 4\nelm\tfir 7\nash\tfir 12\n",
        "ash elm\t4\nelm fir\t7\nash fir\t12\n",
        "ash elm 3,5\nelm fir 6,5\nash fir 11,5\n",
        "ash\t\telm\t4\nelm\t\tfir\t7\nash\t\tfir\t12\n",
        ",ash,elm,fir\n" + ROWS,
        "ash,elm,fir\n" + ROWS,
        "```\n,ASH,ELM,FIR\n" + ROWS + "```\n",
        ROWS,
        "ash,elm,fir\n0,4,12\n4,0,7\n12,7,0\n",
        "# ash,elm,fir\n0,4,12\n4,0,7\n12,7,0\n",
        "Latencies in ms\n\nfrom/to,fir,ash,elm\nash,12,-,4\nelm,7,4,-\nfir,-,12,7\n",
        "     ash  elm  fir\nash  0  4  12\nelm  4  0  7\nfir  12  7  0\n",
        "latency (ms) ash elm fir\n" + ROWS.replace(",", " "),
        "RTT;ash;elm;fir\nash;0,3;7,5;24\nelm;7,5;0,2;14\nfir;24;14;0,4\n",
        "Distance matrix (km)\n,ash,elm,fir\nash,,800,2400\nelm,,,1300\nfir,,,\n",
        "us,ash,elm,fir\nash,0,4000,12000\nelm,4000,0,7000\nfir,12000,7000,0\n",
        "| from | to | ms |\n|---|---|---|\n| ash | elm | 4 |\n| elm | fir | 7 |\n|ash|fir|12|\n",
        "[('ash', 'elm', 4), ('elm', 'fir', 7), ('ash', 'fir', 12)]",
        '"from" "to" "km"\n"1" "ash" "elm" 800\n"2" "elm" "fir" 1300\n"3" "ash" "fir" 2400\n',
        "; src dst km\n" + KILOMETRES,
        "3 nodes\n3 links\n" + LINKS,
        LINKS.replace("\n", ";\n"),
        MICROSECONDS + "# All values are in microseconds.\n",
        "3\nash 0\nelm 4 0\nfir 12 7 0\n",
        ",ash,elm,fir\nash,,4 ms,12 ms\nelm,4 ms,,7000 us\nfir,12 ms,7 ms,\n",
    ],
)
def test_forms_of_one_triangle(text):
    assert arcs(read(text)) == both_ways(TRIANGLE)


@pytest.mark.parametrize(
    "header",
    [
        *("u,v", "V1,V2", '"V1","V2"', "i,j", "node1,node2", "NodeA,NodeB", "Start,End", "a,b"),
        *("from_node,to_node", "SourceID,TargetID", "Origin,Destination", "x,y", "# u,v"),
    ],
)
def test_a_header_of_two_cells(header):
    assert arcs(read(f"{header}\n{PAIRS}")) == both_ways(without_delays(TRIANGLE))


@pytest.mark.parametrize(
    "links",
    [
        [("NodeA", "NodeB", 4), ("NodeB", "NodeC", 7)],
        [("NodeC", "NodeA", 2), ("NodeA", "NodeB", 4), ("NodeB", "NodeC", 7)],
        [("source", "target", 4), ("target", "delay", 7)],
        [("a", "#2", 2), ("#2", "b", 5), ("b", "a", 7)],
        [("#1", "a", 2), ("a", "b", 5), ("#1", "b", 7)],
        [("1", "2", 3), ("2", "3", 4), ("3", "4", 5)],
        [("node1", "node2"), ("node2", "node3")],
        [("node1", "node2"), ("node3", "node4"), ("node4", "node5")],
        [("u", "v"), ("v", "w")],
        [("node0", "node1")],
        [("4", "2"), ("1", "2"), ("0", "2"), ("4", "0")],
        [("a", "b"), ("c", "d")],
        [("src", "a"), ("src", "dst"), ("a", "dst")],
        [("Site 1", "Site 2"), ("Site 2", "Site 3")],
        [("1", "2"), ("2", "3"), ("3", "1")],
    ],
)
def test_links_that_look_like_something_else(links):
    text = "".join(",".join(map(str, link)) + "\n" for link in links)
    assert arcs(read(text)) == both_ways([(*link, 1)[:3] for link in links])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Hier,Dort\n" + PAIRS, "line 1: may be a header, or a link that touches no other"),
        ("0,1,2\n" + CSV, "line 1: may be a header"),
        ("source,target\nsource,a\na,target\n", "line 1: may be a header or a link"),
        ("V1,V2,V3\n" + CSV, 'the column "V3" is unknown'),
        ("ash,elm,4\nfrom,to,delay\nelm,fir,7\n", "line 2: reads as a header, but line 1"),
        ("from,to\nash,elm\ntarget,source\nelm,fir\n", "line 3: reads as another header"),
        ("from,to,delay\n" + CSV + "from,to,km\nfir,oak,900\n", "line 5: reads as another header"),
        ("kind,here,there,ms\nx,ash,elm,4\ny,elm,fir,7\n", "which columns hold the ends"),
        ("#oak fir 3\n" + LINKS, 'line 1: may be a comment, or a link of the node "#oak"'),
        ("3 4\n" + LINKS, "line 1: looks like a line of counts, but what follows has 3 nodes"),
        ("3 3\n1 2\n2 3\n3 1\n", "line 1: may count the nodes and the links, or be a link"),
        ("4 5\n1 2\n2 3\n3 4\n1 3\n", "line 1: may be a link, or count more links than the 4"),
        ("5 4\n1 2\n1 3\n1 4\n", "count more links"),
        ("4 4 5\n1 2 7\n2 3 7\n", "count more links"),
        ("3 3\n1 2\n2 1\n2 3\n3 2\n1 3\n", "count more links"),
        ("4 5\n1 2 7\n2 3 7\n3 4\n", "count more links"),
        ("# packet loss probability of each link\na b 0.8\nb c 0.5\n", 'says "# packet loss'),
        ("# loss, as ping found it\na b 0.8\nb c 0.5\n", "leaves unclear what the third"),
        ("# Link bandwidths\n" + LINKS, "leaves unclear what the third"),
        ("reliability,a,b,c\na,0,.9,.8\nb,.9,0,.7\nc,.8,.7,0\n", "unclear what the matrix"),
        ("# distances\n" + KILOMETRES, "line 1: leaves unclear what the third column holds"),
        ("0 1 10 4\n1 2 10 7\n0 2 10 12\n", "line 1: has 4 columns and no header"),
        ("1 -> 2\n2 -> 3\n", '"->" is no name'),
        ("0: 1 2\n1: 0 2\n", "is no name"),
        ("from,to\n1,2.0\n2,3.0\n", '"2.0" and "2" may be one node or two'),
        ("from,to\nash,#REF!\n", "is no name"),
        ('from,to,note\nash,elm,"\nelm,fir,x\nash,fir,"\n', "line 2: a quotation mark opens here"),
        ("# made from a directed graph\n" + LINKS, "pass --directed or --undirected"),
        ("# third column: Mbps\n" + LINKS, "leaves unclear what the third column holds"),
        ("ash elm 4\n# src dst km\nelm fir 900\n", "line 2: reads as a header"),
        ("a b\n# directed\nb c\n", "line 2: may mean that links are one-way"),
        ("from node to node ms\n" + LINKS, "line 1: names 5 columns, but the rows have 3"),
        ("ash,50.1,4.2\nfrom,to\n" + PAIRS, "line 1: reads as a row of another table"),
        ("from,to\n1,2,5\n2,3,6\n3,1,7\n", "line 2: has 3 columns, but the header has 2"),
        ("ash 50.1 4.2\nelm 51.3 7.7\n", "the second column may hold values and not nodes"),
        (",2.5,9,11\n2.5,0,4,3\n9,4,0,7\n11,3,7,0\n", "the matrix's labels, or its first row"),
        ("nan,2,9,11\n2,0,4,3\n9,4,0,7\n11,3,7,0\n", "the matrix's labels, or its first row"),
        ("latency (ms),ash,elm,fir\n", "reads as a header, and no links follow"),
        ("a-b 4\nb-c 5\n", "the second column may hold values and not nodes"),
        ("4 5\n2 3 4\n1 3\n1 2 4\n1 3\n", "METIS"),
        (LINKS + "3 rows\n", 'line 4: "3 rows" may be a link, or close the list'),
        (CSV + "Total,3,23\n", "may be a link, or close the list"),
        ("from;to;km\na;b;1.200\nb;c;950\n", "may mark decimals or thousands"),
        (",a,b,Total\na,0,4,4\nb,4,0,4\nTotal,4,4,8\n", '"Total" may be a node, or sum up'),
        ("0 4 12\n5 0 7\n4 5 0\n", "may be a matrix or a list"),
        ("1 14 31\n14 1 22\n31 22 1\n", "may be a matrix or a list"),
        (
            ",ash,elm,oak\n" + ROWS,
            'one row and one column for each node, which is not so for "oak"',
        ),
        (",A,B,C\n" + ROWS, "labels that do not fit"),
        (",ash,elm,fir\n" + ROWS.replace(",7\n", ",soon\n"), 'line 3: "soon" in the matrix'),
        ("ash elm fir\nash 0 4 12\nelm 4 0\nfir 12 7 0\n", "line 3: has 2 values"),
        ("Mbps,ash,elm,fir\n" + ROWS, "line 1: leaves unclear what the matrix holds"),
        (",a,b,c\na,0,4,9999\nb,4,0,7\nc,9999,7,0\n", "9999 in the matrix may stand for no link"),
        (",a,b,c\na,0,0,\nb,0,0,7\nc,,7,0\n", "a 0 in the matrix may be no link"),
        (",a,b,c\na,0,4,0\nb,0,0,7\nc,0,0,0\n", "one half of the matrix is empty"),
    ],
)
def test_what_could_be_two_things_is_refused(text, message):
    assert message in refusal_of(text)


def test_whatever_is_skipped_is_noted_with_its_line():
    text = "# one\n# two\nThe lab\nfrom,to,delay\nash,elm,4\n#elm,ash,9\nfrom,to,delay\nelm,elm,1\n"
    assert read(text).notes[:4] == [
        "lines 1-2, 6: skipped as comments",
        "line 3: taken for a title",
        "lines 4, 7: taken for the header",
        "1 self-loop left out: line 8",
    ]


def test_counts_bring_the_nodes_that_have_no_link():
    assert [node.name for node in read("4 2\n1 2 5\n2 4 6\n").nodes] == ["1", "2", "4", "3"]


def test_columns_with_no_header_can_be_named():
    text = "0 1 10 4000\n1 2 10 7000\n0 2 10 12000\n"
    assert arcs(read(text, delay_from="column4:us")) == both_ways(numbered(TRIANGLE))
    matrix = "ash,0,800,2400\nelm,800,0,1300\nfir,2400,1300,0\n"
    for text in (KILOMETRES, "# distances\n" + KILOMETRES, matrix):
        assert arcs(read(text, delay_from="value:km")) == both_ways(TRIANGLE)


def test_spaces_accents_and_case_in_names():
    found = read("from,to\nSão\xa0Paulo,Rio\nrio,Sa\u0303o  Paulo\u200b\n")
    assert [node.name for node in found.nodes] == ["São Paulo", "Rio", "rio"]
    assert 'names that differ only in case are different nodes: "Rio", "rio"' in found.notes
    assert '"Köln", "Koln."' in " ".join(read("from,to\nKöln,Ulm\nUlm,Koln.\n").notes)
    assert found.find("são\xa0paulo") == "São Paulo"


@pytest.mark.parametrize("kind", [networkx.Graph, networkx.DiGraph])
@pytest.mark.parametrize(
    "write",
    [
        lambda frame: frame.to_csv("written"),
        lambda frame: frame.to_csv("written", index=False, sep="\t"),
        lambda frame: frame.to_csv("written", header=False),
        lambda frame: frame.replace(0, numpy.nan).to_csv("written", sep=";", decimal=","),
        lambda frame: numpy.savetxt("written", frame.to_numpy()),
        lambda frame: frame.to_excel("written.xlsx") or Path("written.xlsx").rename("written"),
        lambda frame: Path("written").write_text(frame.to_string()),
    ],
)
def test_matrices_as_pandas_and_numpy_write_them(kind, write):
    graph = networkx.gnm_random_graph(7, 12, seed=1, directed=kind is networkx.DiGraph)
    networkx.set_edge_attributes(graph, {e: k + 1.5 for k, e in enumerate(graph.edges)}, "weight")
    write(networkx.to_pandas_adjacency(graph))
    expected = [
        (str(u), str(v), int(w + 0.5)) for u, v, w in graph.to_directed().edges(data="weight")
    ]
    assert arcs(read(Path("written").read_bytes())) == sorted(expected)


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("[[0, 4, 12], [4, 0, 7], [12, 7, 0]]", 0),
        ("[[ 0  4 12]\n [ 4  0  7]\n [12  7  0]]\n", 0),
        ('"","V1","V2","V3"\n"1",0,4,12\n"2",4,0,7\n"3",12,7,0\n', 1),
    ],
)
def test_matrices_as_programs_print_them(text, first):
    assert arcs(read(text)) == both_ways(numbered(TRIANGLE, first))


def test_a_column_may_say_which_links_are_one_way():
    found = read("from,to,One-way\na,b,yes\nb,c,no\n")
    assert arcs(found) == [("a", "b", 1), ("b", "c", 1), ("c", "b", 1)]


def test_an_adjacency_matrix_has_no_delays():
    found = read("0 1 1\n1 0 1\n1 1 0\n", tick_length="1us")
    assert arcs(found) == both_ways(without_delays(numbered(TRIANGLE)))
