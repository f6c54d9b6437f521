"""The time to a trace error of 1 %, each code on the grid, step and boundary that suit it."""

from importlib.util import find_spec
from itertools import product
from typing import NamedTuple

from speed_parts.cases import STATION
from speed_parts.measures import Row, timed
from speed_parts.ours import Ours, converged, trace_error

TOLERANCE = 0.01


class Choice(NamedTuple):
    """The cells in 100 m, the cells of boundary, and by how much the code's own time step is divided."""

    cells: int
    boundary_width: int
    step_divisor: float

    def cost(self, case):
        nx, nz = (
            (b - a) / STATION * self.cells + 2 * self.boundary_width for a, b in zip(case.low, case.high, strict=True)
        )
        return nx * nz * self.cells * self.step_divisor


#: What `--search` found. No choice brought Devito's example to the tolerance; this one came nearest.
BEST = {"qdevito": Choice(6, 8, 1), "Devito": Choice(7, 130, 3), "Deepwave": Choice(6, 6, 1)}
_LADDERS = {
    "qdevito": ((4, 5, 6, 7, 8, 10), (6, 8, 12, 20), (1,)),
    "Devito": ((5, 6, 7, 8), (20, 40, 60, 90, 130), (1, 1.5, 2, 3)),
    "Deepwave": ((4, 5, 6, 7, 8, 10), (4, 6, 8, 12, 20), (1,)),
}


def _codes():
    return [name for name in BEST if name != "Deepwave" or find_spec("deepwave")]


def _build(name, case, choice):
    case = case.but(
        spacing=STATION / choice.cells,
        boundary_width=choice.boundary_width,
        step_fraction=1 / choice.step_divisor,
        receiver_spacing=STATION,
    )
    if name == "Devito":
        from speed_parts.devito_example import DevitoExample

        # The sponge of its second-order form reflects too much for this tolerance, even when 200 cells wide.
        return DevitoExample(case, time_orders=(1,))
    if name == "Deepwave":
        from speed_parts.deepwave_peer import Deepwave

        return Deepwave(case)
    return Ours(case)


def accuracy(sizes, watch):
    case = sizes.part
    codes = [_build(name, case, BEST[name]) for name in _codes()]
    seconds, results = watch.race(*(code.shot for code in codes))
    errors = [trace_error(code, result, converged(case)) for code, result in zip(codes, results, strict=True)]
    details = (
        f"{timed(code.name, time, error)} at {code.case.spacing:.3g} m, {1e3 * code.time_step:.2g} ms and "
        f"{code.case.boundary_width} boundary cells"
        for code, time, error in zip(codes, seconds, errors, strict=True)
    )
    reached = errors[0] <= TOLERANCE
    yield Row(
        "SLS shot to 1 % trace error: speed against the faster peer",
        min(seconds[1:]) / seconds[0],
        ("≥", 5),
        "; ".join(details),
        conditions=() if reached else (("qdevito is above 1 %: run `--search`", False),),
    )


def search(sizes):
    """Print each code's cheapest choice that meets the tolerance."""
    for name in _codes():
        print(name, _cheapest(name, sizes.part) or "does not reach the tolerance", flush=True)


def _cheapest(name, case):
    """Halve the undecided choices at each trial, taking it that refining a choice never makes it worse."""
    undecided, best = sorted(map(Choice._make, product(*_LADDERS[name])), key=lambda choice: choice.cost(case)), None
    while undecided:
        trial = undecided[len(undecided) // 2]
        code = _build(name, case, trial)
        error = trace_error(code, code.shot(), converged(case))
        print(f"  {name}, {trial}: {error:.2%}", flush=True)
        if error <= TOLERANCE:
            best, undecided = trial, undecided[: len(undecided) // 2]
        else:
            undecided = [each for each in undecided if any(a > b for a, b in zip(each, trial, strict=True))]
    return best
