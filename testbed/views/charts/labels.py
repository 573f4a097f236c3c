"""Labels on a drawing that keep clear of each other."""

import cmath
import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from rich.cells import cell_len

MOST_LABELS = 400
_SIDES = [1j, -1j, 1, -1, *(cmath.rect(1, math.pi * k / 4) for k in (1, 3, 7, 5))]


def _crowding(side: complex, ways: Sequence[complex]) -> float:
    """How nearly some link leaves a node on this side. All sides that are clear score alike."""
    return max([0.4, *((way / side).real for way in ways)])


class Labels:
    """Writes each label only where it covers nothing written before."""

    def __init__(self, axes: Axes, width: float, height: float) -> None:
        self._axes, self._corner = axes, complex(width, height)
        self._boxes = np.zeros((0, 4))
        self._written = 0

    def reserve(self, centre: complex, width: float, height: float) -> None:
        self._boxes = np.vstack([self._boxes, [centre.real, centre.imag, width, height]])

    def _overlaps(self, centre: complex, width: float, height: float) -> int:
        x, y, w, h = self._boxes.T
        hits = (2 * abs(x - centre.real) < w + width) & (2 * abs(y - centre.imag) < h + height)
        is_outside = not width / 2 < centre.real < self._corner.real - width / 2
        return int(hits.sum()) + 10 * is_outside

    def write(
        self,
        text: str,
        anchors: Sequence[complex],
        size: float,
        colour: str,
        gap: float | None = None,
        is_needed: bool = False,
        ways: Sequence[complex] = (),
    ) -> bool:
        """Centre `text` on an anchor or, given a `gap`, beside one and clear of the `ways` out."""
        if self._written > MOST_LABELS:
            return False
        width, height = (0.7 if is_needed else 0.61) * size * cell_len(text) + 1, 1.15 * size
        if gap is not None:
            reach = complex(gap + width / 2, gap + height / 2)
            sides = sorted(_SIDES, key=lambda side: _crowding(side, ways))
            offsets = [complex(side.real * reach.real, side.imag * reach.imag) for side in sides]
            anchors = [anchor + offset for anchor in anchors for offset in offsets]
        centre = min(anchors, key=lambda point: self._overlaps(point, width, height))
        if self._overlaps(centre, width, height) and not is_needed:
            return False
        self.reserve(centre, width, height)
        self._written += 1
        self._axes.text(
            centre.real,
            centre.imag,
            text,
            size=size,
            color=colour,
            weight="bold" if is_needed else "normal",
            ha="center",
            va="center_baseline",
            zorder=6 if is_needed else 4,
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.4, "alpha": 0.85},
        )
        return True
