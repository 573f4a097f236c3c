"""A protocol's packets and replies against time, with a line for each node."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from testbed.results.format import Result, SentPacket
from testbed.views.charts.drawing import BLUE, GREY, ORANGE, RED, Drawing, cut_note, name_rows

_MOST_NODES = 10
_MOST_LABELLED_TICKS = 60
_WIDTH = 9
_KINDS = {"a symbol": (BLUE, 1.1), "a combination": (ORANGE, 1.1), "a reply": (GREY, 0.4)}


def _kind(sent: SentPacket) -> str:
    if sent.is_reply:
        return "a reply"
    return "a symbol" if sent.symbols and sent.symbols[0] == sent.symbols[1] else "a combination"


def _label(axes: Axes, labels: Mapping[tuple[int, int], set[int]]) -> None:
    """Above a node's line, at each tick. What is too wide for a tick stands upright."""
    texts = {place: ", ".join(map(str, sorted(symbols))) for place, symbols in labels.items()}
    rotation = 90 if any(len(text) > 2 for text in texts.values()) else 0
    ground = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5}
    for place, text in texts.items():
        label = axes.annotate(text, place, (0, 3), textcoords="offset points", size=6, bbox=ground)
        label.set(ha="center", va="bottom", rotation=rotation)


def timeline_chart(result: Result, timeline: Sequence[SentPacket]) -> Drawing:
    edges = {edge["name"]: edge for edge in result.scenario["edge"]}
    # Nodes stand in the order in which packets reach them.
    packets = sorted(timeline, key=lambda sent: sent.is_reply)
    ends = (edges[sent.edge][end] for sent in packets for end in ("from", "to"))
    nodes = list(dict.fromkeys([result.scenario["source"], *ends]))
    row_of = {node: row for row, node in enumerate(nodes[:_MOST_NODES])}
    first, last = timeline[0].tick, timeline[-1].tick
    figure = Figure(figsize=(_WIDTH, 1.3 + 0.8 * len(row_of)), layout="constrained")
    axes, lines = figure.subplots(), {kind: list[list[tuple[float, float]]]() for kind in _KINDS}
    crosses, labels = [], defaultdict[tuple[int, int], set[int]](set)
    for sent in timeline:
        edge = edges[sent.edge]
        if edge["from"] not in row_of or edge["to"] not in row_of:
            continue
        rows = row_of[edge["from"]], row_of[edge["to"]]
        (start, end), way = rows[::-1] if sent.is_reply else rows, 0.5 if sent.is_lost else 1
        stop = sent.tick + way * edge["delay"], start + way * (end - start)
        lines[_kind(sent)].append([(sent.tick, start), stop])
        crosses += [(*stop, 10 if sent.is_reply else 36)] * sent.is_lost
        if sent.symbols and last - first < _MOST_LABELLED_TICKS:
            labels[sent.tick, start].add(sent.symbols[1])
    for kind, (colour, width) in _KINDS.items():
        axes.add_collection(LineCollection(lines[kind], colors=colour, linewidths=width))
    _label(axes, labels)
    if crosses:
        axes.scatter(*zip(*crosses, strict=True), marker="x", color=RED, lw=1.2, zorder=3)
    axes.hlines(
        list(row_of.values()), 0, 1, transform=axes.get_yaxis_transform(), color="k", lw=0.6
    )
    axes.autoscale_view()
    name_rows(axes, list(row_of), "tick")
    marks = [Line2D([], [], color=colour, lw=width) for colour, width in _KINDS.values()]
    marks.append(Line2D([], [], ls="", marker="x", color=RED))
    figure.legend(marks, [*_KINDS, "lost"], loc="outside upper center", ncols=4)
    caption = f"What was sent from tick {first:,} to {last:,}; --timeline chooses another span."
    caption += " A small cross is a lost reply." * any(s.is_reply and s.is_lost for s in timeline)
    caption += " A number is the newest symbol in a packet." * bool(labels)
    caption += cut_note(len(row_of), len(nodes), "first nodes")
    return Drawing("timeline", "Packets and replies", caption, figure)
