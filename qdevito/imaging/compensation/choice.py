"""Which forms of an equation a reverse-time migration runs, and what limits their gain."""

from typing import NamedTuple

import numpy as np

from qdevito.equations import BUILT_IN, find_equation
from qdevito.errors import InputError, warn
from qdevito.imaging.compensation.gain import LARGEST_GAIN, TAPER, Losses
from qdevito.imaging.compensation.noise import dynamic_range
from qdevito.imaging.engine import Scope
from qdevito.runtime import Explicit, Filter, Tukey
from qdevito.runtime.stabilisers import Plateau, Stabiliser
from qdevito.seismic import Data, Model, Mute, Survey
from qdevito.seismic.image import Setting
from qdevito.symbolic import Equation

#: For each mode, the form that undoes its effects, and the form that has them.
MODES = {
    "full": ("compensating", "attenuating"),
    "amplitude": ("amplitude-compensating", "loss-only"),
    "phase": ("dispersion-only", "dispersion-only"),
}
_FREQUENCIES = {
    Tukey: ("cutoff", "in the fastest rock"),
    Explicit: ("frequency", "to which σ refers"),
    Plateau: ("frequency", "in the fastest rock, above which the gain stays level"),
}
_LEAST_GAIN = 6.0
# An amplifying medium boosts stray waves for the whole record too. Beyond this gain (dB) they drown the true arrivals.
_AMPLIFYING_MEDIUM_GAIN = 70.0
# Waves trapped in shallow, lossy rock gain far more than those on the vertical paths that gains refer to. From about
# 100 dB on, they swamp a Marmousi image made from noise-free data.
_RISKY_GAIN = 90.0
# From here on, rounding noise in single precision may come to rival any image.
_GAIN_LIMIT = 160.0


class Compensation(NamedTuple):
    """The `equation`'s form that `undoes` the loss and the form that `suffers` it, and the limits of the first."""

    equation: Equation
    undoes: str
    suffers: str
    stabiliser: Stabiliser | None
    settings: dict[str, Setting]
    #: For an amplifying medium: the largest gain (dB), and the fraction of 1/Q that it undoes.
    max_gain: float = np.inf
    fraction: float = 1.0


def choose_compensation(
    data: Data,
    model: Model,
    mute: Mute | None,
    equation: Equation | str | None,
    compensate: bool | None,
    mode: str | None,
    stabiliser: Stabiliser | None,
    max_gain: float | None,
) -> Compensation:
    """Settle these arguments of `migrate`, and refuse those that cannot work together."""
    _check_values(stabiliser, max_gain)
    options = {"mode": mode, "stabiliser": stabiliser, "max_gain": max_gain}
    given = [key for key, value in options.items() if value is not None]
    found = find_equation(equation, lossy=model.lossy and compensate is not False)
    # An equation may hold its loss in parameters of its own.
    lossy = model.lossy if "q" in found.uses else "loss" in found.marks
    if compensate is False or not lossy:
        if given and compensate is False:
            warn(f"compensate is false, so these are not used: {', '.join(given)}.")
        elif compensate or given:
            asked = given[0] if given else "compensate = true"
            if model.lossy:
                raise _cannot_compensate(found)
            raise InputError(f"{asked} needs a Q model: give q, or leave it out.")
        return Compensation(found, "lossless", "lossless", None, {})

    mode = mode or "full"
    settings = {"mode": Setting(mode, "of compensation")}
    if "loss" not in found.marks:
        if found.mirror is None:
            raise _cannot_compensate(found)
        if stabiliser is not None or mode != "full":
            raise InputError(
                f"{'A stabiliser' if stabiliser else f'mode = {mode!r}'} needs loss and dispersion as separate terms, "
                f"but the equation {found.name!r} is compensated by its amplifying medium: leave it out, and let "
                f"max_gain limit the gain; or use {_able(marked=True)}, or an equation that marks its terms."
            )
        settings["max_gain"] = _gain(data, model, mute, max_gain)
        fraction = _amplified_fraction(data, model, found)
        settings["mirror_share"] = Setting(
            fraction, "of the loss: as much as an amplifying medium can undo over this record"
        )
        return Compensation(found, "mirror", "attenuating", None, settings, settings["max_gain"].value, fraction)

    if mode == "phase":
        if "dispersion" not in found.marks:
            raise InputError(
                f"mode = 'phase' undoes dispersion, but the equation {found.name!r} marks none: use mode = 'full' or "
                f"'amplitude', or the equation {_able(marked=True)}."
            )
        if stabiliser is not None or max_gain is not None:
            raise InputError(f"mode = 'phase' amplifies nothing: leave out {given[1]}, or use mode = 'full'.")
        return Compensation(found, *MODES[mode], None, settings)

    stabiliser, limits = _stabilise(data, model, mute, found, stabiliser, max_gain)
    return Compensation(found, *MODES[mode], stabiliser, settings | limits)


def smooth_compensation(model: Model, survey: Survey, equation: Equation | str | None, scope: Scope) -> Compensation:
    """One compensation for every model in `scope`, so that the image is a smooth function of the model."""
    lossy = model.lossy or scope.inverse_q is not None
    found = find_equation(equation, lossy=lossy)
    if not lossy:
        return Compensation(found, "lossless", "lossless", None, {})
    if scope.frequency is None:
        stabiliser = Losses(found, model, survey).limit(Tukey(), LARGEST_GAIN)
    else:
        slowest, fastest = scope.velocity or (model.velocity.min(), model.velocity.max())
        stabiliser = Tukey(float(scope.frequency * fastest / slowest / (1 - TAPER)), TAPER)
    return Compensation(found, *MODES["full"], stabiliser, {})


def _check_values(stabiliser: object, max_gain: float | None) -> None:
    if stabiliser is not None and not isinstance(stabiliser, Stabiliser):
        raise InputError(f"stabiliser = {stabiliser!r}: give Tukey(...), Explicit(...) or Filter(your function).")
    if max_gain is not None and not 0 < max_gain <= _GAIN_LIMIT:
        raise InputError(f"max_gain = {max_gain:g}: give decibels, above 0 and up to {_GAIN_LIMIT:g}. 40 is 100 times.")


def _stabilise(
    data: Data, model: Model, mute: Mute | None, equation: Equation, given: Stabiliser | None, max_gain: float | None
) -> tuple[Stabiliser, dict[str, Setting]]:
    losses = Losses(equation, model, data.survey)
    stabiliser: Stabiliser
    if isinstance(given, Filter | Plateau) or (given and given.frequency is not None):
        if max_gain is not None:
            raise InputError(
                f"max_gain = {max_gain:g} sets the frequency of a Tukey or an Explicit stabiliser that has none, but "
                "the one given is complete: leave out one of the two."
            )
        stabiliser, reason = given, "given"
        reached, cure = losses.gain(given), "lower its frequency, or leave that out and set max_gain"
        gain = Setting(round(reached, 1), "dB: what the stabiliser allows")
    else:
        gain = _gain(data, model, mute, max_gain)
        if isinstance(given, Explicit):
            stabiliser = losses.limit(given, gain.value)
        else:
            stabiliser = losses.limit(given or Tukey(), gain.value)
        if given is None and stabiliser != (band := Tukey(losses.whole_band)):
            stabiliser = losses.limit(Plateau(band, losses.whole_band), gain.value)
        reached, cure = losses.gain(stabiliser), "lower max_gain"
        reason = f"spares the whole band, at {reached:.0f} dB" if reached < 0.95 * gain.value else "from max_gain"
    if reached > _RISKY_GAIN:
        warn(f"The stabiliser lets some waves gain {reached:.0f} dB, so noise may swamp the image: {cure}.")
    settings = {"max_gain": gain, "stabiliser": Setting(type(stabiliser).__name__.lower(), "limits the gain")}
    if not isinstance(stabiliser, Filter):
        key, meaning = _FREQUENCIES[type(stabiliser)]
        settings[key] = Setting(float(f"{stabiliser.frequency:.4g}"), f"Hz {meaning}: {reason}")
    return stabiliser, settings


def _amplified_fraction(data: Data, model: Model, equation: Equation) -> float:
    loss = Losses(equation, model, data.survey).loss(2 * data.survey.wavelet.peak_frequency)
    if loss <= _AMPLIFYING_MEDIUM_GAIN or "q" not in equation.uses:
        return 1.0
    fraction = float(f"{_AMPLIFYING_MEDIUM_GAIN / loss:.2g}")
    warn(
        f"Waves lose up to {loss:.0f} dB over this record, which is too much for an amplifying medium, so it "
        f"undoes only {fraction:.0%} of 1/Q in amplitude. Shorten the record, or use the equation {_able(marked=True)}."
    )
    return fraction


def _gain(data: Data, model: Model, mute: Mute | None, max_gain: float | None) -> Setting:
    if max_gain is not None:
        return Setting(max_gain, "dB: given")
    above_noise = dynamic_range(data, mute, float(model.velocity.max()))
    if above_noise >= LARGEST_GAIN:
        return Setting(LARGEST_GAIN, "dB: the most by default, since the data are clean")
    return Setting(max(_LEAST_GAIN, round(above_noise, 0)), f"dB: the data peak {above_noise:.0f} dB above their noise")


def _able(marked: bool) -> str:
    """The built-in equations that mark their loss, or those that declare an amplifying medium."""
    equations = map(find_equation, BUILT_IN)
    return " or ".join(repr(each.name) for each in equations if ("loss" in each.marks if marked else each.mirror))


def _cannot_compensate(equation: Equation) -> InputError:
    return InputError(
        f"The equation {equation.name!r} cannot compensate: it neither marks a loss term nor declares an amplifying "
        f"medium. Use {_able(marked=True)} (marked), {_able(marked=False)} (amplifying medium), or your own with "
        "loss(...) or mirror=; or set compensate = false."
    )
