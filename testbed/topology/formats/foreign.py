"""Formats that are not read. They are recognised so that none is mistaken for a list of links."""

import re

from testbed.support.errors import InputError

_HEAD = 20_000
_LIST = "a list of links with the header source,target,latency"
# Nothing but DIMACS's kinds of line, and two links in a row. The head may end inside a link.
_DIMACS_BODY = (
    r"(?-i:\A(?=(?:\s|[cnpv#%](?!\S)[^\n]*+|[ae][ \t]++\d++[ \t]++\d[^\n]*+)*+(?:[ae][ \t\d]*+)?\Z)"
    r"(?:[^\n]*+\n)*?[ \t]*+([ae])[ \t][^\n]*+\s++\1[ \t])"
)
_SIGNS = (
    (r"^topology:\s*+$|^[ \t]*+-[ \t]*+endpoints:", "a containerlab or other YAML topology", _LIST),
    (r"\A---[ \t]*+$|^(?:nodes|links|edges):[ \t]*+\n[ \t]*+[-\w]", "YAML", "node-link JSON"),
    (r"^[ \t]*+(?:from|import) mininet\b|\.addLink\(", "a Mininet script", _LIST),
    (r"^[ \t]*+(?:submodules|connections(?: allowunconnected)?):", "an OMNeT++ NED file", _LIST),
    (r"^[ \t]*+\$ns_? (?:du|sim)plex-link", "an ns-2 script", _LIST),
    (r"\A%%MatrixMarket", "a Matrix Market file", "a matrix or " + _LIST),
    (r"^p[ \t]++(?:sp|edges?|max|min|col|tw)[ \t]++\d++[ \t]++\d", "a DIMACS graph", _LIST),
    (_DIMACS_BODY, "a DIMACS graph with no p line", _LIST),
    (r"^LEDA\.GRAPH", "a LEDA graph", "GML"),
    (r"^nodedef>", "a GDF file", "GEXF or GraphML"),
    (r"\A\s*+dl\b[\s,]*+n[ \t]*+=", "a UCINET DL file", "a matrix or " + _LIST),
    (r"^GRAPH \(#nodes|^\* GraphBase graph", "a GT-ITM graph", _LIST),
    (r"^(?:NODE_COORD|EDGE_WEIGHT)_SECTION", "a TSPLIB file", "a matrix"),
    (r"^<NUMBER OF (?:NODES|LINKS)>", "a TNTP network", _LIST),
    (r"\A\s*+(?:graph|flowchart) (?-i:T[BD]|BT|LR|RL)\b", "a Mermaid diagram", "DOT"),
    (r"^\w++\[\d++\]=", "a Kathará lab", _LIST),
    (r"\A(?:\d++[ \t][^\n]*+\n)++#[ \t]*+\n\d++[ \t]++\d", "a TGF file", "GraphML"),
    (r"\A(?:\S++[ \t]++p[pd][ \t]++\S[^\n]*+\n){2}", "a Cytoscape SIF file", "GraphML"),
    (r"\A#[^\n]*+\n# GMT [^\n]*+\n#", "networkx's adjacency list", "GML, with write_gml"),
)


def refuse_by_name(text: str) -> None:
    for sign, name, remedy in _SIGNS:
        if re.search(sign, text[:_HEAD], re.IGNORECASE | re.MULTILINE):
            raise InputError(f"this is {name}, which is not read; convert it to {remedy}")
