"""What `docs/architecture.md` promises to whoever adds a ring."""

import re

from testbed.algebra import ring_names
from tests.helpers import ROOT


def kinds_of(ring):
    return [kind for child in ring.__subclasses__() for kind in (child, *kinds_of(child))]


def test_nothing_outside_algebra_names_a_kind_of_ring():
    kinds = {kind.__name__ for kind in kinds_of(ring_names.Ring)}
    naming = {
        path.relative_to(ROOT / "testbed").parts[0]
        for path in (ROOT / "testbed").rglob("*.py")
        if kinds.intersection(re.findall(r"\w+", path.read_text(encoding="utf-8")))
    }
    assert naming == {"algebra"}
