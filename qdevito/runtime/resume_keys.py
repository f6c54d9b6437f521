"""What modelling, migration and inversion share in order to be resumed."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from qdevito.errors import warn
from qdevito.parallel import Key, version_1
from qdevito.runtime.numerics import Numerics
from qdevito.runtime.scheme import Scheme
from qdevito.seismic import Survey, Wavelet
from qdevito.seismic.image import Setting

Plan = TypeVar("Plan")


def plan_resumable(
    call: str,
    given: Mapping[str, Any],
    plan: Callable[[Mapping[str, Any]], Plan],
    keys: Callable[[Plan], Iterable[Key]],
    released_plan: Callable[[Mapping[str, Any]], Plan] | None = None,
) -> Plan:
    """`plan` the keywords `given`, with the defaults of the release that began the job; see `plan_as_begun`."""
    given = {**given, "numerics": given.get("numerics") or Numerics()}
    return version_1.plan_as_begun(call, given, plan, keys, released_plan)


def as_release_took(survey: Survey) -> Survey:
    """`survey` with the wavelet that version 0.1 fired: nothing before time zero, and a spike if none was given."""
    wavelet = survey.wavelet
    if early := max(0, round(-wavelet.start_time / wavelet.sample_interval)):
        warn("qdevito 0.1.0 cut this wavelet off at time zero, and the job that it began is finished in the same way.")
    start_time = max(0.0, wavelet.start_time)
    return survey.replace(wavelet=Wavelet(wavelet.samples[early:], wavelet.sample_interval, start_time))


def setting_values(settings: Mapping[str, Setting]) -> dict[str, Any]:
    """The `settings` without their reasons, which may be reworded."""
    return {name: setting.value for name, setting in settings.items()}


def scheme_key(
    work: str,
    scheme: Scheme,
    inputs: Mapping[str, Any],
    options: Mapping[str, Any],
    old_names: Callable[[], Iterable[str]] = tuple,
    chosen: Mapping[str, Any] | None = None,
) -> Key:
    """The key of `work`: all that `scheme` was made from and all that it chose, with the rest as for `Key`."""
    settings = setting_values(scheme.settings)
    settings |= {"form": scheme.form, "differentiable": scheme.differentiable, "span": scheme.span}
    settings |= {"expansion_tolerance": scheme.expansion_tolerance, "filter": scheme.stabiliser}
    # An equation counts by its content, and not by the file that the option names.
    options = {name: value for name, value in options.items() if name != "equation"}
    return Key(
        work,
        {"equation": scheme.equation, "model": scheme.model, "survey": scheme.survey, **inputs},
        options | {"free_surface": scheme.free_surface, "numerics": scheme.numerics},
        {**settings, **(chosen or {})},
        old_names,
    )
