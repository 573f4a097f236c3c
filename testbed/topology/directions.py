"""Which links are one edge, and which are two."""

from collections import Counter
from collections.abc import Sequence

from testbed.support.errors import InputError
from testbed.support.units import counted
from testbed.topology.listing import ListedLink, Listing


def one_way_links(listing: Listing, directed: bool, undirected: bool) -> list[bool]:
    """Which links are one edge: those declared so, and those whose way back is listed too."""
    links, notes = listing.links, listing.notes
    if directed:
        return [True] * len(links)
    if listing.doubt_about_direction and not undirected:
        raise InputError(f"{listing.doubt_about_direction}; pass --directed or --undirected")
    two_way = [link for link in links if not link.directed]
    ways = _ways(two_way)
    paired = _paired(ways)
    # Where a file calls its links undirected, a few reversed ones are parallel links.
    is_declared = any(link.directed is False for link in two_way)
    if listing.declares_parallel_links or (is_declared and (paired != ways or len(ways) <= 2)):
        paired.clear()
    declared_ways = _ways([link for link in links if link.directed])
    kept = _paired(declared_ways) if undirected else declared_ways
    if opened := (declared_ways - kept).total():
        notes.append(f"--undirected gives {counted(opened, 'one-way link')} a way back")
    elif undirected and not listing.doubt_about_direction:
        notes.append("--undirected changes nothing, as every link has a way back")
    if paired.total():
        twice = counted(paired.total() // 2, "link")
        notes.append(f"{twice} listed in both directions, and not doubled")
    if paired != ways:
        notes.append("an undirected link is two edges, one each way")
    one_way = []
    for link in links:
        remaining = kept if link.directed else paired
        one_way.append(remaining[link.source, link.target] > 0)
        remaining[link.source, link.target] -= 1
    return one_way


def _ways(links: Sequence[ListedLink]) -> Counter[tuple[str, str]]:
    return Counter((link.source, link.target) for link in links)


def _paired(ways: Counter[tuple[str, str]]) -> Counter[tuple[str, str]]:
    return Counter({(u, v): min(count, ways[v, u]) for (u, v), count in ways.items()})
