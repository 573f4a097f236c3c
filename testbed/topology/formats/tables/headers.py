"""Telling a header from a link by its cells."""

import re
from collections.abc import Collection, Sequence
from itertools import combinations

from testbed.topology.formats.tables.rows import Row, is_number
from testbed.topology.measures import UNITS, measure_named

TITLE_ROWS = 20

_THING = (
    "node|vertex|router|switch|host|site|city|pop|asn?|endpoint|end|point|location|loc|region|"
    "station|device|peer"
)
_STARTS = (
    "source|src|from|tail|origin|orig|start|sender|parent|local|left|first|"
    "von|quelle|origen|origine|origem"
)
_FINISHES = (
    "target|tgt|destination|dest|dst|to|head|end|sink|receiver|child|remote|right|second|"
    "nach|ziel|destino"
)
_ROLE = re.compile(
    rf"(?:{_THING}|id)?(?:(?P<start>{_STARTS})|(?P<finish>{_FINISHES}))(?:{_THING})?"
    r"(?:id|name|label|index)?"
)
# Such as node1 and node2, or "A end" and "Z end". Nodes are called so too.
_NUMBERED = re.compile(rf"({_THING}|id|name|column|col|var|[vnx])([012abzuvij])(?:id|name)?")
_PREFIXED = re.compile(rf"([abz])({_THING}|side)")
_SUCCESSORS = ("12", "01", "ab", "az", "uv", "ij")
_PAIRS = (
    *(["u", "v"], ["i", "j"], ["ego", "alter"], ["node", "node"], ["device", "peer"]),
    *(["node", "neighbor"], ["node", "neighbour"]),
)
_PLACEHOLDER = re.compile(r"(?:column|col|var)\d|[a-z]\d?")
_INDEX = re.compile(r"(?:link|edge|row)?(?:id|no|nr|number|index|name|label)?|unnamed0")
_MOST_COLUMNS = 200


def _squeezed(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell[:80].casefold())


def role_columns(cells: Sequence[str]) -> tuple[int, int] | None:
    """Columns that are called what few nodes are, such as source and target."""
    roles = [_ROLE.fullmatch(_squeezed(cell)) for cell in cells[:_MOST_COLUMNS]]
    # The shortest is the likeliest: `source` before `source_city`.
    found = sorted((len(role[0]), k, role.lastgroup) for k, role in enumerate(roles) if role)
    starts = [k for _, k, group in found if group == "start"]
    finishes = [k for _, k, group in found if group == "finish"]
    return (starts[0], finishes[0]) if starts and finishes else None


def _numbered(name: str) -> tuple[str, str] | None:
    if match := _NUMBERED.fullmatch(name):
        return match[1], match[2]
    return (match[2], match[1]) if (match := _PREFIXED.fullmatch(name)) else None


def end_columns(cells: Sequence[str]) -> tuple[int, int] | None:
    if roles := role_columns(cells):
        return roles
    names = [_squeezed(cell) for cell in cells[:_MOST_COLUMNS]]
    numbered = [(k, parts) for k, name in enumerate(names) if (parts := _numbered(name))]
    for (j, first), (k, second) in combinations(numbered[:6], 2):
        if first[0] == second[0] and first[1] + second[1] in _SUCCESSORS:
            return j, k
    return next(((k, k + 1) for k in range(len(names)) if names[k : k + 2] in _PAIRS), None)


def names_a_measure(cells: Sequence[str]) -> bool:
    return any(measure_named(cell) for cell in cells[2:_MOST_COLUMNS] if not is_number(cell))


def is_header(cells: Sequence[str]) -> bool:
    """By its own cells. Two cells alone may still be a link, as `node1 node2` is."""
    is_data = len(cells) > 2 and any(cell[:1].isdigit() and is_number(cell) for cell in cells[2:])
    is_link = len(cells) == 3 and (is_number(cells[2]) or cells[2].startswith("{"))
    return not is_data and not is_link and bool(end_columns(cells) or names_a_measure(cells))


def are_letters(cells: Sequence[str]) -> bool:
    """Such as `a,b`, which head the columns only if no node has so short a name."""
    return len(cells) == 2 and "".join(cells).casefold() in ("ab", "az", "xy", "st", "sd")


def is_index(name: str) -> bool:
    return bool(_INDEX.fullmatch(_squeezed(name)))


def is_placeholder(name: str) -> bool:
    """A name such as R's `V3`, which says nothing of what its column holds."""
    return bool(_PLACEHOLDER.fullmatch(_squeezed(name)))


def with_units_attached(words: Sequence[str]) -> list[str]:
    """Between blanks, `latency (ms)` is still one name."""
    names: list[str] = []
    for word in words:
        unit = word.strip("()[]").casefold()
        if names and word[:1] in "([" and (unit in UNITS or unit.endswith(("%", "bps", "/s"))):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def names_in_comment(row: Row, width: int) -> list[str] | None:
    """The columns that a comment names, as in `# src dst km` or `% format: <u> <v>`."""
    if len(row.cells) == width and row.cells[0] == "#" and is_header(row.cells):
        return row.cells
    text = re.sub(r"^[#%/\s]++(?:[\w ]{1,20}:)?", "", row.comment[:2000])
    for separator in ("\t", ";", ",", "|", None):
        names = [name.strip(" <>\"'") for name in text.strip().split(separator)]
        names = with_units_attached([name for name in names if name])
        if len(names) == width and is_header(names) and not _is_prose(names):
            return names
    return None


def _is_prose(words: Sequence[str]) -> bool:
    """Such as `latencies in ms`, or `from A to`."""
    if ends := end_columns(words):
        return abs(ends[0] - ends[1]) > 1 and len(words) == 3
    alike = family(words[0]) == family(words[1])
    return not alike or any(measure_named(word) for word in words[:2])


def family(name: str) -> str:
    """What is left of a name without its number or letter: `node1` and `NodeB` are of one."""
    if is_number(name):
        return "0"
    return re.sub(r"(?:\d+|(?<![A-Z])[A-Z]|\b[a-z]|_[a-z])$", "", name[-80:]).casefold()


def resembles(cells: Sequence[str], nodes: Collection[str]) -> bool:
    families = set(map(family, nodes))
    return any(family(cell) in families for cell in cells[:2])
