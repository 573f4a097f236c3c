"""What may lead a list that has no known header: titles, counts, or unknown headings."""

import re
from collections import Counter
from collections.abc import Sequence

from testbed.topology.formats.tables import headers
from testbed.topology.formats.tables.captions import speaks_of_direction
from testbed.topology.formats.tables.layout import Layout, names_any, nodes_in
from testbed.topology.formats.tables.rows import Row, is_number, is_plain_link, is_tally, is_whole
from testbed.topology.measures import measure_named
from testbed.topology.model import canonical

_ADD_A_HEADER = 'put "# " before it if it is no link, or else a header such as from,to above it'


def take_titles_and_counts(layout: Layout) -> None:
    for _ in range(headers.TITLE_ROWS):
        first, rest = layout.links[0], layout.links[1:]
        _refuse_half_a_header(first, rest)
        if not rest:
            return
        if first.is_counts and (len(first.cells) == 1 or _is_counts(first, rest)):
            layout.counts.append(first)
        elif _is_caption(first, rest) or _is_title(first, rest, layout.is_spaced):
            layout.titles.append(first)
        else:
            break
        layout.links = rest
    if _is_unknown_header(layout.links[0], layout.links[1:]):
        layout.header, layout.has_unknown_header = layout.links.pop(0), True
    _check_counts(layout)


def _refuse_half_a_header(first: Row, rest: Sequence[Row]) -> None:
    """Such as `target,latency`."""
    cells = first.cells
    holds_numbers = rest and all(len(row.cells) == 2 and is_number(row.cells[1]) for row in rest)
    is_half = len(cells) == 2 and measure_named(cells[1]) and holds_numbers
    if is_half and not names_any(cells, nodes_in(rest)):
        raise first.error("a header needs a source and a target")


def _is_counts(first: Row, rest: Sequence[Row]) -> bool:
    """Whether a first row of whole numbers counts the nodes and the links."""
    if len(first.cells) == 2 and all(len(row.cells) != 2 for row in rest):
        return True
    nodes, numbers = nodes_in(rest), [int(cell) for cell in first.cells]
    is_ragged = len({len(row.cells) for row in rest}) > 1 and all(row.is_counts for row in rest)
    if is_ragged and numbers == [len(rest), sum(len(row.cells) for row in rest) / 2]:
        raise first.error(
            "may be a link, or the counts of a METIS graph, which is not read; convert that to a "
            "list of links, or add a header such as from,to,latency"
        )
    pairs = {tuple(row.cells[:2]) for row in rest}
    is_mirrored = all(pair[::-1] in pairs for pair in pairs)
    tallies = (len(rest), len(rest) / 2) if is_mirrored else (len(rest),)
    size = numbers[0]
    # A line of counts has two numbers, or the size twice, or else the links have no third column.
    is_shaped = len(numbers) == 2 or size == numbers[1] or all(len(r.cells) == 2 for r in rest)
    is_shaped |= numbers[:2] == [len(nodes), len(rest)]
    is_sized = size == len(nodes) or all(is_whole(node) and int(node) <= size for node in nodes)
    if not is_shaped or not is_sized or not any(count in tallies for count in numbers[1:]):
        if is_shaped:
            _refuse_if_cut_short(first, rest)
        return False
    if size == len(nodes) and not names_any(first.cells[:2], nodes):
        return True
    raise first.error(f"may count the nodes and the links, or be a link; {_ADD_A_HEADER}")


def _refuse_if_cut_short(first: Row, rest: Sequence[Row]) -> None:
    """The row may count a connected network, of whose links only the first are left."""
    size, *others = map(int, first.cells)
    nodes, pairs = nodes_in(rest), {tuple(row.cells[:2]) for row in rest}
    is_mostly_mirrored = 2 * sum(pair[::-1] in pairs for pair in pairs) > len(pairs)
    found = len(rest) / 2 if is_mostly_mirrored else len(rest)
    has_room = len(nodes) <= size and all(int(node) <= size for node in filter(is_whole, nodes))
    plausible = range(size - 1, size * (size - 1) + 1)
    if has_room and any(found < count and count in plausible for count in others):
        raise first.error(
            f"may be a link, or count more links than the {len(rest):,} that follow; if the file "
            "is whole and this is a link, put a header such as from,to above it"
        )


def _check_counts(layout: Layout) -> None:
    numbers = [int(cell) for row in layout.counts for cell in row.cells]
    if not numbers:
        return
    links, nodes = len(layout.links), len(nodes_in(layout.links))
    if len(numbers) == 1:
        fitting = [] if numbers[0] not in (nodes, links) else [0]
    else:
        tallies = [(numbers[0], numbers[-1]), (numbers[0], numbers[1])]
        tallies += [(nodes, numbers[0])] if numbers[1] == nodes else []
        fitting = [n for n, m in tallies if n >= nodes and links in (m, 2 * m)]
    if not fitting or len(numbers) > 3:
        raise layout.counts[0].error(
            f"looks like a line of counts, but what follows has {nodes:,} nodes and {links:,} "
            "links; is some of the file missing?"
        )
    layout.stated_nodes = fitting[0]


def _is_caption(first: Row, rest: Sequence[Row]) -> bool:
    """Two words that are shaped like a link, such as `Directed graph` or `12 nodes`."""
    words = [cell for cell in first.cells if not is_number(cell)]
    is_known = is_tally(first) or (len(words) == len(first.cells) and speaks_of_direction(first))
    return is_known and not names_any(words, nodes_in(rest))


def _is_title(first: Row, rest: Sequence[Row], is_spaced: bool) -> bool:
    """A row that is shaped unlike the links, and names none of their nodes."""
    cells, width = first.cells, len(rest[-1].cells)
    nodes = nodes_in([row for row in rest if len(row.cells) == width or is_plain_link(row.cells)])
    if names_any([cell for cell in cells if not is_number(cell) or len(cells) <= 3], nodes):
        return False
    is_above_a_title = is_spaced and len(rest[0].cells) != width
    if len(cells) == width > 1 and not is_above_a_title:
        return False
    if not is_plain_link(cells):
        return all(cells) and not (len(cells) > 2 and all(map(is_number, cells[2:])))
    if any(len(row.cells) == len(cells) for row in rest) or headers.resembles(cells, nodes):
        return False
    if is_spaced or (" " in cells[0] and len(cells) == 2):
        return True
    raise first.error(f"may be a title or a link; {_ADD_A_HEADER}")


def _is_unknown_header(first: Row, rest: Sequence[Row]) -> bool:
    """A first row with names that we do not know, which no link mentions."""
    cells, nodes = first.cells, nodes_in(rest)
    if not rest or names_any(cells[:2], nodes) or len(cells) < 2:
        return False
    has_numbered_nodes = all(map(is_number, nodes))
    # pandas numbers the columns of a table that has no names.
    is_pandas = cells == [str(k) for k in range(len(cells))] and not any(map(is_number, nodes))
    if len(cells) == 3 and not is_plain_link(cells):
        return all(len(row.cells) <= 3 for row in rest)
    if len(cells) == 2 and has_numbered_nodes and not re.search(r"\d", first.text):
        return True
    if headers.are_letters(cells) and all(len(node) > 1 for node in nodes):
        return True
    degrees = Counter(canonical(cell) for row in rest for cell in row.cells[:2])
    has_lone_links = any(all(degrees[canonical(c)] == 1 for c in row.cells[:2]) for row in rest)
    is_odd = len(cells) == 2 and not has_lone_links and not headers.resembles(cells, nodes)
    if is_odd or is_pandas:
        raise first.error(f"may be a header, or a link that touches no other; {_ADD_A_HEADER}")
    return False
