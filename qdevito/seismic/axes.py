"""What a file or a labelled array says of each of its axes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import require_choice
from qdevito.seismic.grid import AXIS_NAMES
from qdevito.seismic.units import find_unit

#: What a vertical axis can measure. Depth and time grow downwards, and elevation grows upwards.
VERTICALS = ("depth", "elevation", "time")
_WORDS = {
    "x": r"n?x\d?|distance|lateral|position|offset|east|easting|midpoint|lon|longitude",
    "y": r"n?y|north|northing|lat|latitude",
    "depth": r"depths?|tvd|tvdss",
    "elevation": r"elev|elevation|height|altitude|up",
    "time": r"n?t|t0|times?|twt|twtt|tau",
    "z": r"n?z|vertical",
}
# How far, in cells, a surveyed point may lie from its place on an even grid.
_SURVEY_ERROR = 0.3


@dataclass(frozen=True)
class Axis:
    """One axis, in the order that it is stored. What is not stated is None or empty.

    Args:
        step: From one point to the next, in `unit`; negative if the coordinate falls.
        start: The coordinate of the first point.
        unit: As it is spelt.
        sense: One of `VERTICALS`.
        evidence: The words that give the sense, for messages.
        explicit: Whether they leave no doubt of which way the axis points.
        slack: How far the points lie from even steps.
        rounding: The fraction of `step` that its header may have rounded off.
        other_steps: What else that header may mean.
        doubt: Why `step` is only a guess.
        doubtful_start: Whether `start` is a guess too.
        flaw: Why the coordinates give a direction and a start, but no step that can be used.
    """

    step: float | None = None
    start: float | None = None
    unit: str = ""
    sense: str = ""
    evidence: str = ""
    explicit: bool = False
    slack: float = 0.0
    rounding: float = 0.0
    other_steps: tuple[float, ...] = ()
    doubt: str = ""
    doubtful_start: bool = False
    flaw: str = ""

    def has_step(self, step: float, count: int) -> bool:
        """Whether `count` points `step` apart end where these do, as nearly as the axis is known."""
        if self.step is None or self.flaw:
            return False
        drift = (abs(abs(step) - abs(self.step)) - self.rounding * abs(self.step)) * max(count - 1, 1)
        return drift <= 4 * self.slack + 0.01 * abs(self.step)

    def has_start(self, start: float) -> bool:
        """Whether the axis begins at `start`, as nearly as it is known."""
        return self.start is not None and abs(start - self.start) <= 2 * self.slack + 0.01 * abs(self.step or 0)


def require_vertical(key: str, vertical: str | None) -> None:
    """Refuse a value of `key` that is not one of `VERTICALS`."""
    if vertical is not None:
        require_choice(key, vertical, VERTICALS)


def from_points(name: str, points: Array, unit: str = "", precision: float = 0.0) -> Axis:
    """The even axis nearest to the coordinates `points`, which were rounded to `precision` and perhaps surveyed."""
    points = np.asarray(points, np.float64)
    if len(points) < 2 or not np.isfinite(points).all() or points[0] == points[-1]:
        return Axis(unit=unit, flaw=f"the coordinate {name} has gaps, or does not advance")
    falling = points[-1] < points[0]
    rising, cells = points[::-1] if falling else points, np.arange(len(points))
    step, first = float(f"{(rising[-1] - rising[0]) / cells[-1]:.12g}"), float(rising[0])
    slack, flaw = 0.0, ""
    if np.abs(rising - first - step * cells).max() > 1e-7 * step:
        step, offset = np.polyfit(cells, rising - first, 1)
        slack = float(np.abs(rising - first - offset - step * cells).max())
        steps, allowed = np.diff(rising), _SURVEY_ERROR * step + precision / 2
        if slack > allowed or np.abs(steps - step).max() > 2 * allowed:
            slack = 0.0
            flaw = f"the coordinate {name} is not evenly spaced (its steps run from {steps.min():g} to {steps.max():g})"
        else:
            # Grids are laid out in round numbers, so the roundest that the scatter allows is the likeliest.
            step = _roundest(step, 2 * slack / cells[-1])
            first = _roundest(float(np.mean(rising - step * cells)), slack / 2)
    start, step = (first + step * cells[-1], -step) if falling else (first, step)
    return Axis(float(step), float(start), unit, slack=slack, flaw=flaw)


def _roundest(value: float, tolerance: float) -> float:
    candidates = (round(float(value), digits) for digits in range(-6, 12))
    return next((number for number in candidates if abs(number - value) <= tolerance), float(value))


def meaning(label: str) -> str:
    """What a label such as "Depth (km)" or "cdp_x" names: "x", "y", "z", one of `VERTICALS`, or ""."""
    words = re.split(r"[^a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", split_unit(label)[0]).lower())
    found = [name for name, pattern in _WORDS.items() if any(re.fullmatch(pattern, word) for word in words)]
    # "Vertical position" and "y offset" each hold a word for x, which the other word overrules.
    specific = [name for name in found if name != "x"]
    return (specific or found or [""])[0]


def split_unit(label: str) -> tuple[str, str]:
    """The name and the unit in "Depth (km)" or "depth_km"."""
    parts = re.fullmatch(r"(.+?)(?:\s*[(\[](.+)[)\]]|[ _]([A-Za-z]+))", label.strip())
    unit = (parts[2] or parts[3]) if parts else ""
    return (parts[1], unit) if parts and find_unit(unit) else (label, "")


def order_of(meanings: Sequence[str], custom: str | None = None) -> str | None:
    """The order, such as "zx", of axes with these `meanings`; None if they leave it open.

    Axes without a meaning take the remaining names in the order of the format's `custom`.
    """
    names = AXIS_NAMES.get(len(meanings), "")
    letters = ["z" if word in VERTICALS else word for word in meanings]
    if len(letters) == 2:
        # A section may run along y, and in a picture y is the vertical.
        letters = [("z" if "x" in letters else "x") if letter == "y" else letter for letter in letters]
    known = [letter for letter in letters if letter]
    left = [name for name in custom or names if name not in known]
    if not names or len(set(known)) < len(known) or (len(left) > 1 and custom is None):
        return None
    return "".join(letter or left.pop(0) for letter in letters)
