"""Finding a list's header among its rows, and the titles above it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from testbed.topology.formats.tables import headers, matrices
from testbed.topology.formats.tables.layout import Layout, names_any, nodes_in
from testbed.topology.formats.tables.rows import Row, is_number, is_plain_link
from testbed.topology.measures import measure_named
from testbed.topology.model import canonical


def take_header(layout: Layout) -> None:
    rows, is_spaced = layout.links, layout.is_spaced
    for index, row in enumerate(rows[: headers.TITLE_ROWS]):
        names = headers.with_units_attached(row.cells) if is_spaced else row.cells
        above, below = rows[:index], rows[index + 1 :]
        if not headers.is_header(names) or (below and _is_title_above(names, below[0])):
            continue
        marked = [
            c for c in layout.comments if c.number > row.number and len(c.cells) == len(names)
        ]
        if len(names) == 2 and _is_link(row, above, [*below, *marked]):
            return
        if _has_row_numbers(names, below):
            names = ["row", *names]
        ends = headers.end_columns(names) or _unnamed_ends(row, names, below)
        header = replace(row, cells=names)
        if is_spaced:
            _check_alignment(header, ends, below)
        nodes = nodes_in(below, ends)
        for title in above:
            if len(title.cells) > 2 and matrices.is_row(title.cells) and not title.is_counts:
                raise title.error(
                    f"reads as a row of another table, above the header on {row.place}; keep only "
                    "the links"
                )
            counts_links = title.is_counts and int(title.cells[-1]) == len(below)
            if not counts_links and _reads_as_link(title, len(names), nodes, is_spaced):
                raise row.error(f"reads as a header, but {title.place} above it as a link")
        layout.header, layout.ends, layout.titles, layout.links = header, ends, above, below
        return


def _has_row_numbers(names: Sequence[str], below: Sequence[Row]) -> bool:
    """R numbers the rows, and gives that column no heading. Numbered nodes would look alike."""
    is_wider = all(len(row.cells) == len(names) + 1 for row in below)
    is_numbered = all(row.cells[0] == str(k) for k, row in enumerate(below, 1))
    if len(below) < 2 or not is_wider or not is_numbered:
        return False
    return not any(is_number(cell) for row in below for cell in row.cells[1:3])


def _check_alignment(header: Row, ends: tuple[int, int], below: Sequence[Row]) -> None:
    """Between blanks, a heading of two words would shift all those that follow it."""
    width = max((len(row.cells) for row in below), default=len(header.cells))
    is_shifted = ends != (0, 1) or any(map(measure_named, header.cells[width:]))
    if 2 < width < len(header.cells) and is_shifted:
        raise header.error(
            f"names {len(header.cells)} columns, but the rows have {width}; write each heading as "
            "one word"
        )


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
    nodes = nodes_in([other for other in (*above, *below) if other.cells != row.cells])
    is_named_again = names_any(row.cells, nodes)
    if headers.role_columns(row.cells):
        follows_a_link = above and all(is_plain_link(other.cells) for other in above)
        if is_named_again and not (follows_a_link and nodes_in(above) & nodes_in([row, *below])):
            raise row.error(
                "may be a header or a link, as it names a node; "
                'put "# " before it if it is a header, and otherwise move it down'
            )
        return is_named_again
    is_letters = all(len(cell) == 1 for cell in row.cells)
    return is_named_again or not below or (not is_letters and headers.resembles(row.cells, nodes))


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
        raise row.error(
            "the header does not say which columns hold the ends of a link; call them source and "
            "target"
        )
    return free[0], free[1]


def take_repeated_headers(layout: Layout) -> None:
    """Files that were joined repeat their header. Another header would change the columns."""
    names = [name.lower() for name in layout.header.cells] if layout.header else []
    uses = Counter(canonical(cell) for row in layout.links for cell in row.cells)
    is_repeat = [[cell.lower() for cell in row.cells] == names for row in layout.links]
    repeats = sum(is_repeat)
    links = []
    for row, repeated in zip(layout.links, is_repeat, strict=True):
        is_apart = all(uses[canonical(cell)] <= max(1, repeats) for cell in row.cells[:2])
        if repeated and (len(names) > 2 or is_apart):
            layout.repeated_headers.append(row)
        elif is_apart and headers.role_columns(row.cells) and headers.is_header(row.cells):
            raise row.error("reads as another header; a list may have only one")
        else:
            links.append(row)
    layout.links = links
