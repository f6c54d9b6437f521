"""Which forms of an equation a reverse-time migration runs, and what limits their gain."""

from functools import partial
from typing import NamedTuple

import numpy as np

from qdevito.arrays import Array
from qdevito.equations import BUILT_IN, find_equation
from qdevito.errors import InputError, warn
from qdevito.imaging.compensation.gain import LARGEST_GAIN, TAPER, Losses
from qdevito.imaging.compensation.limit import PathGain, choose_limit, noise_settings
from qdevito.imaging.compensation.paths import Paths
from qdevito.imaging.engine import Scope
from qdevito.processing.gain_map import GainMap
from qdevito.runtime import Explicit, Filter, Tukey
from qdevito.runtime.stabilisers import Plateau, Stabiliser, TimeVariant
from qdevito.seismic import Data, Model, Mute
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
# An amplifying medium boosts stray waves too. Beyond this gain (dB) they drown the true arrivals.
_AMPLIFYING_MEDIUM_GAIN = 70.0
# Waves trapped in shallow, lossy rock gain far more than those on the vertical paths that gains refer to. From about
# 100 dB on, they swamp a Marmousi image made from noise-free data.
_RISKY_GAIN = 90.0
# From here on, rounding noise in single precision may come to rival any image.
_GAIN_LIMIT = 160.0
_WHOLE_RECORD = Setting("record", "only a wave that travels for the whole record gains max_gain")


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
    #: The record's time (s) after which an amplifying medium is lossless.
    amplifies_until: float = np.inf
    #: What the propagation gains, if anything; and the filter on the traces that takes some back where they are noisy.
    path_gain: PathGain | None = None
    noise_filter: GainMap | None = None


def choose_compensation(
    data: Data,
    model: Model,
    mute: Mute | None,
    equation: Equation | str | None,
    compensate: bool | None,
    mode: str | None,
    stabiliser: Stabiliser | None,
    max_gain: float | None,
    gain_limit: str | None,
) -> Compensation:
    """Settle these arguments of `migrate`, and refuse those that cannot work together."""
    _check_values(stabiliser, max_gain)
    options = {"mode": mode, "stabiliser": stabiliser, "max_gain": max_gain, "gain_limit": gain_limit}
    given = [key for key, value in options.items() if value is not None]
    found = find_equation(equation, lossy=model.lossy and compensate is not False)
    # An equation may hold its loss in parameters of its own.
    lossy = model.lossy if "q" in found.uses else "loss" in found.marks
    if compensate is False or not lossy:
        if given and compensate is False:
            warn(f"compensate is false, so these are not used: {', '.join(given)}.")
        elif given == ["gain_limit"] and not compensate:
            warn("There is no loss to undo, so gain_limit is not used.")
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
        return _amplify(data, model, mute, found, max_gain, gain_limit, settings)

    if mode == "phase":
        if "dispersion" not in found.marks:
            raise InputError(
                f"mode = 'phase' undoes dispersion, but the equation {found.name!r} marks none: use mode = 'full' or "
                f"'amplitude', or the equation {_able(marked=True)}."
            )
        if len(given) > 1:
            raise InputError(f"mode = 'phase' amplifies nothing: leave out {given[1]}, or use mode = 'full'.")
        return Compensation(found, *MODES[mode], None, settings)

    undoing = Compensation(found, *MODES[mode], None, settings)
    if stabiliser is None and gain_limit != "record":
        return _limit_each_event(undoing, data, model, mute, max_gain)
    if gain_limit == "event":
        raise InputError(
            "gain_limit = 'event' has a stabiliser of its own, and the one given acts alike over the whole record: "
            "leave out one of the two."
        )
    return _limit_the_record(undoing, data, model, mute, stabiliser, max_gain, by_time=gain_limit is None)


def smooth_compensation(
    data: Data,
    model: Model,
    mute: Mute | None,
    equation: Equation | str | None,
    max_gain: float | None,
    gain_limit: str | None,
    scope: Scope,
) -> Compensation:
    """One compensation for every model in `scope`, so that the image is a smooth function of the model."""
    _check_values(None, max_gain)
    lossy = model.lossy or scope.inverse_q is not None
    found = find_equation(equation, lossy=lossy)
    if not lossy:
        return Compensation(found, "lossless", "lossless", None, {})
    undoing = Compensation(found, *MODES["full"], None, {})
    if scope.frequency is not None:
        slowest, fastest = scope.velocity or (model.velocity.min(), model.velocity.max())
        return undoing._replace(stabiliser=Tukey(float(scope.frequency * fastest / slowest / (1 - TAPER)), TAPER))
    if gain_limit == "record":
        return undoing._replace(stabiliser=Losses(found, model, data.survey).limit(Tukey(), max_gain or LARGEST_GAIN))
    return _limit_each_event(undoing, data, model, mute, max_gain)


def _check_values(stabiliser: object, max_gain: float | None) -> None:
    if stabiliser is not None and not isinstance(stabiliser, Stabiliser):
        raise InputError(f"stabiliser = {stabiliser!r}: give Tukey(...), Explicit(...) or Filter(your function).")
    if max_gain is not None and not 0 < max_gain <= _GAIN_LIMIT:
        raise InputError(f"max_gain = {max_gain:g}: give decibels, above 0 and up to {_GAIN_LIMIT:g}. 40 is 100 times.")


def _limit_each_event(
    undoing: Compensation, data: Data, model: Model, mute: Mute | None, max_gain: float | None
) -> Compensation:
    survey, limit = data.survey, choose_limit(data, model, mute, max_gain, LARGEST_GAIN)
    losses = Losses(undoing.equation, model, survey)
    paths = Paths(losses, survey.wavelet)
    stabiliser = paths.limit(limit.max_gain.value)
    if limit.max_gain.value > _RISKY_GAIN:
        _warn_if_risky(min(limit.max_gain.value, losses.gain(stabiliser.band)), "lower max_gain")
    path_gain = partial(paths.gain, stabiliser)
    noise_filter = limit.noise_filter(path_gain)
    settings = undoing.settings | {
        "max_gain": limit.max_gain,
        "gain_limit": Setting("event", "each event gains up to max_gain on its own path"),
        "stabiliser": Setting("time-variant", "limits the gain"),
        **noise_settings(noise_filter),
    }
    return undoing._replace(stabiliser=stabiliser, settings=settings, path_gain=path_gain, noise_filter=noise_filter)


def _limit_the_record(
    undoing: Compensation,
    data: Data,
    model: Model,
    mute: Mute | None,
    given: Stabiliser | None,
    max_gain: float | None,
    by_time: bool,
) -> Compensation:
    """Limit the rate of growth, so that a wave keeps within the gain even if it travels for the whole record."""
    losses = Losses(undoing.equation, model, data.survey)
    assert not isinstance(given, TimeVariant)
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
        gain = choose_limit(data, model, mute, max_gain, LARGEST_GAIN, by_time=by_time).max_gain
        if isinstance(given, Explicit):
            stabiliser = losses.limit(given, gain.value)
        else:
            stabiliser = losses.limit(given or Tukey(), gain.value)
        if given is None and stabiliser != (band := Tukey(losses.whole_band)):
            stabiliser = losses.limit(Plateau(band, losses.whole_band), gain.value)
        reached, cure = losses.gain(stabiliser), "lower max_gain"
        reason = f"spares the whole band, at {reached:.0f} dB" if reached < 0.95 * gain.value else "from max_gain"
    _warn_if_risky(reached, cure)
    settings = undoing.settings | {"max_gain": gain, "gain_limit": _WHOLE_RECORD}
    settings["stabiliser"] = Setting(type(stabiliser).__name__.lower(), "limits the gain")
    if not isinstance(stabiliser, Filter):
        key, meaning = _FREQUENCIES[type(stabiliser)]
        settings[key] = Setting(float(f"{stabiliser.frequency:.4g}"), f"Hz {meaning}: {reason}")
    path_gain = partial(Paths(losses, data.survey.wavelet).gain, stabiliser)
    return undoing._replace(stabiliser=stabiliser, settings=settings, path_gain=path_gain)


def _warn_if_risky(gain: float, cure: str) -> None:
    if gain > _RISKY_GAIN:
        warn(f"The stabiliser lets some waves gain {gain:.0f} dB, so noise may swamp the image: {cure}.")


def _amplify(
    data: Data,
    model: Model,
    mute: Mute | None,
    equation: Equation,
    max_gain: float | None,
    gain_limit: str | None,
    settings: dict[str, Setting],
) -> Compensation:
    """Compensation by the equation's amplifying medium, which is weakened or stopped before stray waves take over."""
    survey, by_event = data.survey, gain_limit != "record"
    limit = choose_limit(data, model, mute, max_gain, LARGEST_GAIN, by_time=by_event)
    losses = Losses(equation, model, survey)
    paths, frequency = Paths(losses, survey.wavelet), 2 * survey.wavelet.peak_frequency
    settings = settings | {"max_gain": limit.max_gain}
    fraction, until, loss = 1.0, np.inf, losses.loss(frequency)
    too_much = f"Waves lose up to {loss:.0f} dB over this record, which is too much for an amplifying medium, so it"
    if by_event:
        settings["gain_limit"] = Setting("event", "each event gains up to max_gain on its own path")
        if (stop := paths.time_of_loss(_AMPLIFYING_MEDIUM_GAIN, frequency)) < survey.duration:
            until = float(f"{stop:.3g}")
            settings["amplifies_until"] = Setting(until, "s: any longer, and stray waves would drown the arrivals")
        if until < paths.last_echo:
            warn(f"{too_much} undoes only the loss of the first {until:g} s. Use the equation {_able(marked=True)}.")
    else:
        settings["gain_limit"] = _WHOLE_RECORD
        if loss > _AMPLIFYING_MEDIUM_GAIN:
            fraction = float(f"{_AMPLIFYING_MEDIUM_GAIN / loss:.2g}")
            warn(
                f"{too_much} undoes only {fraction:.0%} of 1/Q in amplitude. Leave out gain_limit, or use the "
                f"equation {_able(marked=True)}."
            )
    settings["mirror_share"] = Setting(fraction, "of the loss is undone by the amplifying medium")
    path_gain = partial(_amplified_gain, paths, limit.max_gain.value, fraction, until)
    noise_filter = limit.noise_filter(path_gain)
    settings |= noise_settings(noise_filter)
    limits = (limit.max_gain.value, fraction, until, path_gain, noise_filter)
    return Compensation(equation, "mirror", "attenuating", None, settings, *limits)


def _amplified_gain(
    paths: Paths, max_gain: float, fraction: float, until: float, times: Array, frequencies: Array
) -> Array:
    return np.asarray(np.minimum(fraction * paths.gain(None, np.minimum(times, until), frequencies), max_gain))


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
