"""The outcome of `verify`, as a table and as a plot."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qdevito.arrays import Array
from qdevito.symbolic import PlaneWave
from qdevito.verification.derivatives import Taylor
from qdevito.verification.measure import Measurement

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A measured Q above this cannot be told from no loss at all.
_LOSSLESS = 1e4


class Check(NamedTuple):
    """One row of the table: the `value` found, the range `wanted`, and a `note` on what a failure means."""

    name: str
    value: float
    wanted: str
    passed: bool
    note: str = ""

    @classmethod
    def at_most(cls, name: str, value: float, limit: float, meaning: str) -> "Check":
        """A check that `value` does not exceed `limit`; `meaning` says what it means if it does."""
        passed = bool(value <= limit)
        return cls(name, value, f"at most {limit:g}", passed, "" if passed else meaning)


@dataclass(eq=False, repr=False)
class Verification:
    """The `checks` of the `equation` of that name. Printing it gives the table."""

    equation: str
    #: The medium around which it was tried, in words.
    medium: str
    checks: tuple[Check, ...] = ()
    #: The plane waves along "x" and "z".
    waves: dict[str, Measurement] = field(default_factory=dict)
    #: The Taylor test of each parameter.
    taylor: dict[str, Taylor] = field(default_factory=dict)
    #: The steps of the long run, and the largest amplitude around each, relative to the peak.
    decay: tuple[Array, Array] | None = None

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return all(check.passed for check in self.checks)

    def __repr__(self) -> str:
        failed = sum(not check.passed for check in self.checks)
        verdict = f"FAILED {failed} of" if failed else "passed all"
        rows = [(c.name, f"{c.value:.3g}", c.wanted, "pass" if c.passed else "FAIL") for c in self.checks]
        notes = dict.fromkeys(check.note for check in self.checks if check.note)
        parts = [
            f"Equation {self.equation!r}, around {self.medium}",
            _table(("Check", "Found", "Wanted", "Result"), rows),
            *(_wave_table(label, wave) for label, wave in self._distinct_waves().items()),
            "\n".join([*notes, f"{self.equation} {verdict} {len(self.checks)} checks."]),
        ]
        return "\n\n".join(parts)

    def plot(self) -> "Figure":
        """Draw 1/Q and velocity against frequency, the Taylor remainders and the long run."""
        from qdevito.plot import Chart, charts

        def wave_chart(label: str, quantity: str) -> Chart:
            def curve(wave: PlaneWave) -> tuple[Array, Array]:
                return wave.frequencies, wave.velocity if quantity == "v" else 1 / wave.q

            waves = self._distinct_waves().items()
            lines = {f"predicted along {axes}": curve(wave.predicted) for axes, wave in waves}
            points = {f"measured along {axes}": curve(wave.measured) for axes, wave in waves}
            return Chart("Frequency (Hz)", label, lines, points)

        remainders = {
            f"{name}: rate {test.rate:.2f}": (test.steps, test.remainders / test.remainders[0])
            for name, test in self.taylor.items()
            if test.remainders.all()
        }
        figure = charts(
            wave_chart("1/Q", "1/q"),
            wave_chart("Phase velocity (m/s)", "v"),
            Chart("Size of the change", "Taylor remainder", remainders, log="xy"),
            Chart("Time step", "Amplitude in the long run", {"": self.decay} if self.decay else {}, log="y"),
            title=f"{self.equation}: {'passed' if self.passed else 'FAILED'}",
        )
        figure.axes[1].ticklabel_format(axis="y", useOffset=False)
        figure.axes[2].set_xticks([1 / 8, 1 / 4, 1 / 2, 1], ["1/8", "1/4", "1/2", "1"])
        figure.axes[2].set_xticks([], minor=True)
        return figure

    def _distinct_waves(self) -> dict[str, Measurement]:
        waves = self.waves
        if len(waves) == 2 and np.allclose(waves["x"].predicted.wavenumber, waves["z"].predicted.wavenumber, 1e-9, 0):
            return {"x or z": max(waves.values(), key=lambda wave: wave.loss_error)}
        return waves


def _wave_table(label: str, wave: Measurement) -> str:
    def quality(q: float) -> str:
        return f"{q:.2f}" if abs(q) < _LOSSLESS else "lossless"

    predicted, measured = wave
    columns = zip(predicted.frequencies, predicted.q, measured.q, predicted.velocity, measured.velocity, strict=True)
    rows = [(f"{f:.4g} Hz", quality(q), quality(q_), f"{v:.2f}", f"{v_:.2f}") for f, q, q_, v, v_ in columns]
    return _table((f"Along {label}", "Q predicted", "measured", "v (m/s) predicted", "measured"), rows[::2])


def _table(header: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> str:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, tuple("-" * width for width in widths), *rows]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
