"""What each row of a list is: a title, the header, a line of counts, a comment or a link."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from testbed.support.errors import InputError, quoted
from testbed.topology.formats.tables import headers, matrices
from testbed.topology.formats.tables.headers import Header
from testbed.topology.formats.tables.rows import Row, Table, is_number, is_plain_link, is_whole
from testbed.topology.measures import measure_named
from testbed.topology.model import canonical

_ADD_A_HEADER = 'put "# " before it if it is no link, or else a header such as from,to above it'


@dataclass
class Layout:
    links: list[Row]
    comments: list[Row]
    header: Header | None = None
    titles: list[Row] = field(default_factory=list)
    counts: list[Row] = field(default_factory=list)
    repeated_headers: list[Row] = field(default_factory=list)
    stated_nodes: int = 0
    has_unknown_header: bool = False

    @property
    def ends(self) -> tuple[int, int]:
        return self.header.ends if self.header else (0, 1)


def lay_out(table: Table) -> Layout:
    layout = Layout(
        [row for row in table.rows if not row.comment], [row for row in table.rows if row.comment]
    )
    if not layout.links:
        raise InputError("there are no links in it")
    _take_header(layout, table.is_spaced)
    _take_links_from_comments(layout)
    if not layout.header:
        _take_titles_and_counts(layout, table.is_spaced)
    if not layout.header:
        _take_header_from_comments(layout)
    _take_repeated_headers(layout)
    return layout


def _nodes(rows: Sequence[Row], ends: tuple[int, int] = (0, 1)) -> set[str]:
    return {canonical(row.cells[k]) for row in rows for k in ends if k < len(row.cells)}


def _names_any(cells: Sequence[str], nodes: set[str]) -> bool:
    return any(canonical(cell) in nodes for cell in cells)


def _take_header(layout: Layout, is_spaced: bool) -> None:
    rows = layout.links
    for index, row in enumerate(rows[: headers.TITLE_ROWS]):
        names = headers.with_units_attached(row.cells) if is_spaced else row.cells
        above, below = rows[:index], rows[index + 1 :]
        if not headers.is_header(names) or (below and _is_title_above(names, below[0])):
            continue
        marked = [c for c in layout.comments if c.line > row.line and len(c.cells) == len(names)]
        if len(names) == 2 and _is_link(row, above, [*below, *marked]):
            return
        ends = headers.end_columns(names) or _unnamed_ends(row, names, below)
        nodes = _nodes(below, ends)
        for title in above:
            counts_links = title.is_counts and int(title.cells[-1]) == len(below)
            if not counts_links and _reads_as_link(title, len(names), nodes, is_spaced):
                raise InputError(
                    f"line {row.line}: reads as a header, but line {title.line} above it as a link"
                )
        layout.header, layout.titles, layout.links = Header(row.line, names, ends), above, below
        return


def _is_title_above(names: Sequence[str], below: Row) -> bool:
    """Such as `Links from A to B`, which the true header or a much shorter link follows."""
    if len(below.cells) == len(names):
        return False
    ends = headers.end_columns(names)
    if ends and len(below.cells) > max(ends) and len(names) <= 3:
        return False
    is_sentence = not ends or abs(ends[0] - ends[1]) > 1
    return len(below.cells) < 2 or (is_sentence and headers.is_header(below.cells))


def _reads_as_link(title: Row, width: int, nodes: set[str], is_spaced: bool) -> bool:
    named = [cell for cell in title.cells[:2] if canonical(cell) in nodes]
    if len(title.cells) == width and named:
        return True
    if not is_plain_link(title.cells):
        return len(named) == 2
    # Between blanks, `Backbone of 2024` and `Network 3` are titles.
    has_delay = len(title.cells) == 3 and not is_spaced
    return has_delay or len(named) == 2 or not all(map(is_number, named))


def _is_link(row: Row, above: Sequence[Row], below: Sequence[Row]) -> bool:
    """Whether two cells that could head the columns are two nodes."""
    nodes = _nodes([other for other in (*above, *below) if other.cells != row.cells])
    is_named_again = _names_any(row.cells, nodes)
    if headers.role_columns(row.cells):
        follows_a_link = above and all(is_plain_link(other.cells) for other in above)
        if is_named_again and not (follows_a_link and _nodes(above) & _nodes([row, *below])):
            raise InputError(
                f"line {row.line}: may be a header or a link, as it names a node; "
                'put "# " before it if it is a header, and otherwise move it down'
            )
        return is_named_again
    is_letters = all(len(cell) == 1 for cell in row.cells)
    return is_named_again or (not is_letters and headers.resembles(row.cells, nodes))


def _unnamed_ends(row: Row, names: Sequence[str], below: Sequence[Row]) -> tuple[int, int]:
    """Under a header such as `city 1, city 2, km`, the ends are the first two columns."""
    free = [k for k, name in enumerate(names) if not measure_named(name)]
    if len(free) > 2 and free[0] == 0 and headers.is_index(names[0]):
        free.pop(0)
    columns = [{r.cells[k] for r in below if k < len(r.cells)} for k in free[:50]]
    is_sure = len(free) >= 2 and free[0] <= 1 and free[1] == free[0] + 1
    if is_sure and not columns[0] & columns[1]:
        is_sure = not any(column & (columns[0] | columns[1]) for column in columns[2:])
    if not is_sure:
        raise InputError(
            f"line {row.line}: the header does not say which columns hold the ends of a link; "
            "call them source and target"
        )
    return free[0], free[1]


def _take_links_from_comments(layout: Layout) -> None:
    """A line that begins with # is a link if that is how a node's name begins."""
    start = layout.header.line if layout.header else 0
    shapes = {_shape(row.cells, layout.ends) for row in layout.links}
    nodes = _nodes(layout.links, layout.ends)
    suspects = [
        row
        for row in layout.comments
        if row.line > start
        and len(row.cells) > max(layout.ends)
        and (_shape(row.cells, layout.ends) in shapes or _is_marked_data(row, nodes))
    ]
    named = nodes | {canonical(row.cells[max(layout.ends)]) for row in suspects}
    taken = {row.line for row in suspects if canonical(row.cells[0]) in named and 0 in layout.ends}
    nodes |= _nodes([row for row in suspects if row.line in taken], layout.ends)
    for row in suspects:
        if row.line not in taken and _may_be_link(row, nodes, layout.ends):
            raise InputError(
                f"line {row.line}: may be a comment, or a link of the node {quoted(row.cells[0])}; "
                "put a blank after the mark of a comment, or give that node another name"
            )
    links = [replace(row, comment="") for row in layout.comments if row.line in taken]
    layout.links = sorted([*layout.links, *links], key=lambda row: row.line)
    layout.comments = [row for row in layout.comments if row.line not in taken]


def _is_marked_data(row: Row, nodes: set[str]) -> bool:
    is_data = is_plain_link(row.cells) or matrices.is_row(row.cells)
    return row.may_name_a_node and (is_data or not nodes or canonical(row.cells[0]) in nodes)


def _may_be_link(row: Row, nodes: set[str], ends: tuple[int, int]) -> bool:
    """`#oak elm 3` may be, unless there is a node `oak` whose link was switched off."""
    bare = canonical(row.cells[0].lstrip("#%/"))
    if not row.may_name_a_node or bare.endswith(":") or headers.is_header([bare, *row.cells[1:]]):
        return False
    has_more = len(row.cells) > 2 or canonical(row.cells[max(ends)]) in nodes
    return bare[:1].isdigit() or (bare not in nodes and has_more)


def _shape(cells: Sequence[str], ends: tuple[int, int]) -> tuple[bool, ...]:
    """Which of the cells beside the ends are numbers or dictionaries."""
    return tuple(is_plain_link(["u", "v", c]) for k, c in enumerate(cells) if k not in ends and k)


def _take_titles_and_counts(layout: Layout, is_spaced: bool) -> None:
    for _ in range(headers.TITLE_ROWS):
        if not layout.links:
            raise InputError("there are no links in it")
        first, rest = layout.links[0], layout.links[1:]
        _refuse_half_a_header(first, rest)
        if not rest:
            return
        if first.is_counts and (len(first.cells) == 1 or _is_counts(first, rest)):
            layout.counts.append(first)
        elif _is_title(first, rest, is_spaced):
            layout.titles.append(first)
        else:
            break
        layout.links = rest
    if _is_unknown_header(layout.links[0], layout.links[1:]):
        first = layout.links.pop(0)
        layout.header, layout.has_unknown_header = Header(first.line, first.cells, (0, 1)), True
    _check_counts(layout)


def _refuse_half_a_header(first: Row, rest: Sequence[Row]) -> None:
    """Such as `target,latency`."""
    cells = first.cells
    holds_numbers = rest and all(len(row.cells) == 2 and is_number(row.cells[1]) for row in rest)
    is_half = len(cells) == 2 and measure_named(cells[1]) and holds_numbers
    if is_half and not _names_any(cells, _nodes(rest)):
        raise InputError(f"line {first.line}: a header needs a source and a target")


def _is_counts(first: Row, rest: Sequence[Row]) -> bool:
    """Whether a first row of whole numbers counts the nodes and the links."""
    if len(first.cells) == 2 and all(len(row.cells) != 2 for row in rest):
        return True
    nodes, numbers = _nodes(rest), [int(cell) for cell in first.cells]
    pairs = {tuple(row.cells[:2]) for row in rest}
    is_mirrored = all(pair[::-1] in pairs for pair in pairs)
    tallies = (len(rest), len(rest) / 2) if is_mirrored else (len(rest),)
    size = numbers[0]
    # A line of counts has two numbers, or the size twice, or else the links have no third column.
    is_shaped = len(numbers) == 2 or size == numbers[1] or all(len(r.cells) == 2 for r in rest)
    is_sized = size == len(nodes) or all(is_whole(node) and int(node) <= size for node in nodes)
    if not is_shaped or not is_sized or not any(count in tallies for count in numbers[1:]):
        return False
    if size == len(nodes) and not _names_any(first.cells[:2], nodes):
        return True
    raise InputError(
        f"line {first.line}: may count the nodes and the links, or be a link; {_ADD_A_HEADER}"
    )


def _check_counts(layout: Layout) -> None:
    numbers = [int(cell) for row in layout.counts for cell in row.cells]
    if not numbers:
        return
    links, nodes = len(layout.links), len(_nodes(layout.links))
    if len(numbers) == 1:
        fitting = [] if numbers[0] not in (nodes, links) else [0]
    else:
        tallies = [(numbers[0], numbers[-1]), (numbers[0], numbers[1])]
        tallies += [(nodes, numbers[0])] if numbers[1] == nodes else []
        fitting = [n for n, m in tallies if n >= nodes and links in (m, 2 * m)]
    if not fitting or len(numbers) > 3:
        raise InputError(
            f"line {layout.counts[0].line}: looks like a line of counts, but what follows has "
            f"{nodes:,} nodes and {links:,} links; is some of the file missing?"
        )
    layout.stated_nodes = fitting[0]


def _is_title(first: Row, rest: Sequence[Row], is_spaced: bool) -> bool:
    """A row that is shaped unlike the links, and names none of their nodes."""
    cells, width = first.cells, len(rest[-1].cells)
    nodes = _nodes([row for row in rest if len(row.cells) == width or is_plain_link(row.cells)])
    if _names_any([cell for cell in cells if not is_number(cell) or len(cells) <= 3], nodes):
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
    raise InputError(f"line {first.line}: may be a title or a link; {_ADD_A_HEADER}")


def _is_unknown_header(first: Row, rest: Sequence[Row]) -> bool:
    """A first row with names that we do not know, which no link mentions."""
    cells, nodes = first.cells, _nodes(rest)
    if not rest or _names_any(cells[:2], nodes) or len(cells) < 2:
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
        raise InputError(
            f"line {first.line}: may be a header, or a link that touches no other; {_ADD_A_HEADER}"
        )
    return False


def _take_header_from_comments(layout: Layout) -> None:
    width = max(len(row.cells) for row in layout.links)
    leading = [row for row in layout.comments if row.line < layout.links[0].line]
    nodes = _nodes(layout.links)
    for row in reversed(leading[-headers.TITLE_ROWS :]):
        names = headers.names_in_comment(row, width)
        # `# node1 node2` among such nodes is a link that was switched off.
        if names and not (width == 2 and _names_any(names, nodes)):
            ends = headers.end_columns(names) or (0, 1)
            # Here `delay` only describes a column, which holds milliseconds if it has no header.
            names = ["latency" if name.lower() == "delay" else name for name in names]
            layout.header = Header(row.line, names, ends)
            layout.comments.remove(row)
            return


def _take_repeated_headers(layout: Layout) -> None:
    """Files that were joined repeat their header. Another header would change the columns."""
    names = [name.lower() for name in layout.header.names] if layout.header else []
    uses = Counter(canonical(cell) for row in layout.links for cell in row.cells)
    is_repeat = [[cell.lower() for cell in row.cells] == names for row in layout.links]
    repeats = sum(is_repeat)
    links = []
    for row, repeated in zip(layout.links, is_repeat, strict=True):
        is_apart = all(uses[canonical(cell)] <= max(1, repeats) for cell in row.cells[:2])
        if repeated and (len(names) > 2 or is_apart):
            layout.repeated_headers.append(row)
        elif is_apart and headers.role_columns(row.cells) and headers.is_header(row.cells):
            raise InputError(f"line {row.line}: reads as another header; a list may have only one")
        else:
            links.append(row)
    layout.links = links
