"""Resume folders of version 1, which release 0.1.0 wrote. No other module knows how they were named.

Version 1 named its work by a digest of pickled objects. The functions here rebuild those digests from frozen
descriptions of the release's classes, so that the work can be renamed to today's keys. Only `RELEASE_DEFAULTS` and the
left column of `_CLASSES` should ever need an edit; tests/releases fails when they do.
"""

import json
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import MISSING, fields, is_dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from qdevito.errors import InputError, warn
from qdevito.parallel.digests import attributes, digest
from qdevito.parallel.keys import FORMAT, Key


def _whole_record_limit(keywords: Mapping[str, Any]) -> str | None:
    return None if keywords.get("compensate") is False or keywords.get("mode") == "phase" else "record"


#: Whoever changes a default, or adds an option whose default is not None, enters here the value that gives the
#: release's behaviour. A job that the release began takes these values for the options that it leaves out. A value may
#: be a function of the call's keywords, which returns None where the option does not apply.
RELEASE_DEFAULTS: dict[str, dict[str, Any]] = {
    # Fields of `Numerics`, for every call that propagates two-way. Today's default of each should be None, since any
    # other cannot be told from a value that the user gave.
    "numerics": {},
    # Keywords of `generate`.
    "model": {},
    # Keywords of `migrate`, by method.
    "rtm": {"gain_limit": _whole_record_limit, "receiver_weights": "equal"},
    "lsrtm": {"receiver_weights": "equal"},
    "one-way": {"gain_limit": _whole_record_limit, "receiver_weights": "equal"},
    # Keywords of `offset_gathers`, `measure_attenuation` and `invert`.
    "gathers": {"gain_limit": _whole_record_limit, "receiver_weights": "equal"},
    "attenuation": {"receiver_weights": "equal"},
    "invert": {"receiver_weights": "equal"},
}

# The release's `invert`: its named keywords with their defaults, and the others.
_INVERT: dict[str, Any] = {"target": "q", "iterations": 20, "optimiser": "cg", "tolerance": 0.01}
_INVERT |= {"mask": None, "smoothing": None}
_INVERT |= {"schedule": None, "cycles": None, "callback": None, "method": "one-way", "equation": None, "mute": None}
_INVERT |= {"free_surface": False, "numerics": None, "resources": None}
_ANALYSIS = {"reference_x", "reference", "prestack", "max_angle", "window", "width", "band", "weights"}
_ANALYSIS |= {"dip_correction", "gradient", "q_bounds", "damping", "rock_physics", "rock_weight", "gas_zone"}
_ANALYSIS |= {"velocity_objective", "velocity_bounds", "max_offset"}
# Every keyword of the release.
_KEYWORDS = {*_INVERT, *_ANALYSIS, "form", "stabiliser", "reciprocity", "compensate", "max_gain", "mode", "condition"}
_KEYWORDS |= {"wavefield", "backscatter", "preconditioner", "subtract_background", "max_frequency"}

_NUMERICS = {"space_order": 8, "time_step": None, "boundary_width": None, "precision": "float32", "aperture": None}
_NUMERICS |= {"expansion": "low-rank", "expansion_tolerance": None, "spectral_interval": None}
_NUMERICS |= {"fft": "fftw", "target": "cpu"}
# By today's name of a class: its name in the release, and its fields then. First come those without a default, and then
# those with one, which were hashed only where they differed from it. The fields of a dataclass are matched in order, so
# they may be renamed, and new ones go at the end.
_CLASSES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "Grid": ("Grid", "shape spacing origin", {}),
    "Model": ("Model", "grid velocity q density parameters reference_frequency", {}),
    "Wavelet": ("Wavelet", "samples sample_interval", {}),
    "Survey": ("Survey", "sources receivers wavelet duration sample_interval start_time source_type receiver_type", {}),
    "Data": ("Data", "survey traces", {}),
    "Mute": ("Mute", "velocity", {"delay": 0.0, "taper": 0.04}),
    "Tukey": ("Tukey", "", {"cutoff": None, "taper": 0.2, "on": "both"}),
    "Filter": ("Filter", "function", {"on": "both"}),
    "Explicit": ("Explicit", "", {"frequency": None, "strength": 0.5, "order": 6}),
    "Plateau": ("Plateau", "band frequency", {}),
    "RockPhysics": ("RockPhysics", "c1 c2 c3", {"dry_frame": None}),
    "Equation": ("Equation", "name systems uses parameters mirror", {}),
    "System": ("System", "ndim evolutions record", {}),
    "Evolution": ("Evolution", "field order terms", {}),
    "Term": ("Term", "coefficient operand", {"order": 0, "mark": None}),
    "Field": ("Field", "name family", {"axis": None}),
    "Source": ("Source", "", {"family": "source"}),
    "Derivative": ("Derivative", "parts family", {}),
    "Fractional": ("Fractional", "exponent inner family", {}),
    "References": ("References", "slownesses inverse_q", {}),
    "Window": ("Window", "grid slices sizes", {}),
}
_DIGEST = "[0-9a-f]" * 32
# Lists the keys of the jobs that the release began, which outlasts the work that it kept.
_BEGUN = "begun-by-version-1.json"

Plan = TypeVar("Plan")


def plan_as_begun(
    call: str,
    given: Mapping[str, Any],
    plan: Callable[[Mapping[str, Any]], Plan],
    keys: Callable[[Plan], Iterable[Key]],
    released_plan: Callable[[Mapping[str, Any]], Plan] | None = None,
) -> Plan:
    """Plan a job with the release's defaults if the release began it, and otherwise with today's.

    Args:
        call: Its entry in `RELEASE_DEFAULTS`.
        given: The keywords that the user gave, with a `Numerics` among them, and any `resources`.
        plan: Makes the plan from keywords.
        keys: The keys of the plan's first work. If the release kept work under any, it began the job.
        released_plan: Takes the place of `plan` for such a job, where the release took its inputs differently.
    """
    resources = given.get("resources")
    if resources is None or resources.resume is None or not any(leftovers(Path(resources.resume))):
        return plan(given)
    folder = Path(resources.resume)
    released, changes = _with_release_defaults(call, given)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            planned = (released_plan or plan)(released)
            begun = _take_over(folder, list(keys(planned)))
        except InputError:  # The release would have refused this job.
            begun = False
    if not begun:
        return plan(given)
    for each in caught:
        warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    if changes:
        warn(
            f"qdevito 0.1.0 began this job, so it is finished with that release's defaults: {', '.join(changes)}. "
            f"To start again with today's, delete {folder}."
        )
    return planned


def adopt(folder: Path, key: Key) -> bool:
    """Rename what the release kept in `folder` for the work of `key`, and return whether there was any."""
    kept = {path.name for path in _kept_work(folder)}
    if not kept or not _release_could_run(key.options):
        return False
    name = next((name for name in key.old_names() if name in kept), None)
    if name is None:
        return False
    with suppress(OSError):  # Opening the folder reports one that cannot be written.
        (folder / name).rename(key.state_path(folder) if name.startswith("state") else key.tasks_path(folder))
    return True


def leftovers(folder: Path) -> Iterator[Path]:
    """Everything in `folder` that is there because of version 1."""
    yield from _kept_work(folder)
    yield from folder.glob(_BEGUN)


def modelling(scheme: Any, parameters: Mapping[str, Any]) -> Iterator[str]:
    """The names of the shots that were modelled by a two-way `scheme`, in the medium with these `parameters`."""
    for inputs in _scheme_inputs(scheme):
        yield _tasks_name("modelling", len(scheme.survey), inputs, parameters, ())


def rtm(scheme: Any, data: Any, options: Any, mirror_gain: float) -> Iterator[str]:
    """The names of the shots of an RTM. `mirror_gain` is `max_gain` in an amplifying medium, and else infinite."""
    imaging = (options.condition, options.wavefield, options.backscatter, mirror_gain)
    for inputs in _scheme_inputs(scheme):
        yield _tasks_name("migration", len(data), inputs, data, options.mute, imaging)


def lsrtm(scheme: Any, data: Any, options: Any) -> Iterator[str]:
    """The names of the state of an LSRTM."""
    solver = (options.mute, options.optimiser, options.preconditioner, options.subtract_background)
    for inputs in _scheme_inputs(scheme):
        yield _state_name("lsrtm", inputs, data, solver)


def two_way_engine(
    scheme: Any,
    data: Any,
    options: Any,
    parameters: Mapping[str, Any],
    offset_cells: int,
    gradient_of: tuple[str, Any] | None,
) -> Iterator[str]:
    """The names of the shots of an extended two-way image, or of the gradient of a parameter and a residual."""
    label = "migration" if gradient_of is None else "gradient"
    imagings = _imaging(data, "rtm", options.equation, options.mute, scheme.free_surface, scheme.numerics)
    for inputs, imaging in product(_scheme_inputs(scheme), imagings):
        yield _tasks_name(label, len(data), inputs, imaging, parameters, offset_cells, gradient_of)


def one_way(
    scheme: Any,
    parts: Sequence[Any],
    data: Any,
    mute: Any,
    model: Any,
    offset_cells: int,
    mode: str,
    by: str | None,
    arrays: Mapping[str, Any],
) -> Iterator[str]:
    """The names of the `parts` of a one-way image; or of its derivative, with a "change" or "residual" in `arrays`."""
    label = "linearisation" if "change" in arrays else "gradient" if "residual" in arrays else "migration"
    defaults: dict[str, Any] = {"cutoff": np.inf, "max_angle": 80.0, "free_surface": False}
    defaults |= {"aperture": None, "pad": 20, "backend": "fftw"}
    names = ("model", "survey", "references", "samples", "harmonics", "dtype", *defaults)
    state: dict[str, Any] = {
        "scheme": _instance("Scheme", {name: getattr(scheme, name) for name in names}, defaults),
        "parts": [(part.shots, part.window, part.blocks) for part in parts],
    }
    state |= {"data": data, "mute": mute, "model": model, "reach": offset_cells, "mode": mode, "by": by}
    yield _tasks_name(label, len(parts), _instance("Tasks", state, {"by": None}), arrays or None)


def inversion(data: Any, model: Any, given: Mapping[str, Any]) -> Iterator[str]:
    """The names of the state of `invert`, called with the keywords `given`."""
    call = _INVERT | {name: value for name, value in given.items() if value is not None}
    length: Any = (call["optimiser"], call["tolerance"])
    if call["target"] == "both" and call["schedule"] != "simultaneous":
        state = {"rounds": call["cycles"] or 1, "iterations": call["iterations"], "simultaneous": False}
        length = _instance("Schedule", state | {"optimiser": call["optimiser"], "tolerance": call["tolerance"]}, {})
    options = {name: value for name, value in given.items() if name in _ANALYSIS}
    shared = (call[name] for name in ("method", "equation", "mute", "free_surface", "numerics"))
    for imaging in _imaging(data, *shared):
        yield _state_name("invert", imaging, model, call["target"], length, call["mask"], call["smoothing"], options)


def _kept_work(folder: Path) -> list[Path]:
    return [*folder.glob(f"tasks-{_DIGEST}"), *folder.glob(f"state-{_DIGEST}.npz")]


def _take_over(folder: Path, keys: Sequence[Key]) -> bool:
    """Whether the release began the job of these `keys`. If so, that is noted for later runs, and its work renamed."""
    try:
        begun = set(json.loads((folder / _BEGUN).read_text())["keys"])
    except (OSError, ValueError, KeyError, TypeError):
        begun = set()
    names = {key.name for key in keys}
    adopted = [key for key in keys if adopt(folder, key)]
    if adopted:
        with suppress(OSError):
            (folder / _BEGUN).write_text(json.dumps({"format": FORMAT, "keys": sorted(begun | names)}) + "\n")
    return bool(adopted) or names <= begun


def _release_values(call: str, keywords: Mapping[str, Any]) -> dict[str, Any]:
    values = {name: value(keywords) if callable(value) else value for name, value in RELEASE_DEFAULTS[call].items()}
    return {name: value for name, value in values.items() if value is not None}


def _with_release_defaults(call: str, given: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The keywords, with the release's values for those left out; and what that changed, in words."""
    changes = {name: value for name, value in _release_values(call, given).items() if given.get(name) is None}
    keywords = {**given, **changes}
    if call in ("model", "rtm", "lsrtm") or keywords.get("method") == "rtm":
        numerics = given["numerics"]
        left_out = {field.name for field in fields(numerics) if getattr(numerics, field.name) == field.default}
        settings = {name: value for name, value in _release_values("numerics", given).items() if name in left_out}
        if settings:
            keywords["numerics"] = replace(numerics, **settings)
        changes |= {f"numerics.{name}": value for name, value in settings.items()}
    return keywords, [f"{name} = {value!r}" for name, value in changes.items()]


def _release_could_run(options: Mapping[str, Any]) -> bool:
    """Whether what version 1 did not hash is as the release had it: else shots of two settings would be stacked."""
    tables = [
        _release_values(call, options) for call, table in RELEASE_DEFAULTS.items() if call != "numerics" and table
    ]
    for name in options.keys() - _KEYWORDS:
        allowed = [table[name] for table in tables if name in table] or [None]
        if not any(_equal(options[name], value) for value in allowed):
            return False
    numerics = options.get("numerics")
    if numerics is None or options.get("method") == "one-way":
        return True
    released = _release_values("numerics", options)
    for field in fields(numerics):
        value = getattr(numerics, field.name)
        if field.name not in _NUMERICS and value != released.get(field.name, field.default):
            return False
        if value is None and field.name in released:  # None no longer means what it did.
            return False
    return True


def _equal(one: Any, other: Any) -> bool:
    return not isinstance(one, np.ndarray) and bool(one == other)


def _scheme_inputs(scheme: Any) -> Iterator[tuple[Any, ...]]:
    problem = (scheme.equation, scheme.model, scheme.survey, scheme.form, scheme.free_surface)
    for numerics in _numerics(scheme.numerics):
        yield *problem, numerics, scheme.stabiliser, scheme.differentiable, scheme.span


def _numerics(numerics: Any) -> Iterator[tuple[Any, ...]]:
    """Each way in which the user may have written `numerics`: a field in `RELEASE_DEFAULTS` was given, or left out."""
    released, choices = _release_values("numerics", {"numerics": numerics}), []
    for name, default in _NUMERICS.items():
        value = getattr(numerics, name)
        choices.append([default, value] if name in released and value == released[name] else [value])
    for values in product(*choices):
        yield _instance("Numerics", dict(zip(_NUMERICS, values, strict=True)), _NUMERICS)


def _imaging(data: Any, method: str, equation: Any, mute: Any, free_surface: bool, numerics: Any) -> Iterator[Any]:
    state = {"data": data, "method": method, "equation": equation, "mute": mute, "free_surface": free_surface}
    defaults = {"method": "one-way", "equation": None, "mute": None, "free_surface": False, "numerics": None}
    for written in [None] if numerics is None else _numerics(numerics):
        yield _instance("Imaging", state | {"numerics": written}, defaults)
        if written == _instance("Numerics", {}, {}):
            yield _instance("Imaging", state, defaults)


def _tasks_name(label: str, count: int, *inputs: Any) -> str:
    return f"tasks-{digest((1, label, count, digest(inputs, _as_released)))[:32]}"


def _state_name(label: str, *inputs: Any) -> str:
    return f"state-{digest((1, label, digest(inputs, _as_released)))[:32]}.npz"


def _as_released(item: Any) -> tuple[Any, ...]:
    """What the release hashed for `item`. A later field that is in use is kept, so that the digest matches nothing."""
    state, name = attributes(item), type(item).__name__
    if name not in _CLASSES:
        return _instance(name, state, {})
    old_name, required, defaults = _CLASSES[name]
    old_fields = [*required.split(), *defaults]
    if is_dataclass(item):
        kept = {old: state[field.name] for old, field in zip(old_fields, fields(item), strict=False)}
        later = fields(item)[len(old_fields) :]
        used = [f.name for f in later if f.default is MISSING or not _equal(state[f.name], f.default)]
    else:
        kept = {old: state[old] for old in old_fields}
        used = [new for new in state.keys() - kept.keys() if not (state[new] is None or _equal(state[new], 0))]
    return _instance(old_name, kept | {new: state[new] for new in used}, defaults)


def _instance(name: str, state: Mapping[str, Any], defaults: Mapping[str, Any]) -> tuple[Any, ...]:
    """What the release hashed for an instance of its class `name`: the pickle, less the fields at their defaults."""

    def at_default(field: str, value: Any) -> bool:
        return field in defaults and type(value) is type(defaults[field]) and bool(value == defaults[field])

    changed = {field: value for field, value in state.items() if not at_default(field, value)}
    return (("qdevito", name),), changed, None, None
