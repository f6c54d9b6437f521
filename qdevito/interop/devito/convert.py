"""`from_devito` and `to_devito`."""

from collections.abc import Callable, Mapping
from typing import Any

from qdevito.errors import InputError
from qdevito.interop.devito.models import convert_geometry, convert_model
from qdevito.seismic import Model, Survey
from qdevito.seismic.foreign import devito_kind


def from_devito(
    equations: Any,
    *,
    source: Any = None,
    record: Any = None,
    surface: Any = None,
    motion: Any = None,
    names: Mapping[str, str] | None = None,
    parameters: Mapping[str, float] | None = None,
    mirror: Callable[..., Mapping[str, Any]] | None = None,
    name: str | None = None,
) -> Any:
    """Convert a wave equation written in Devito's objects, or a model or a geometry of Devito's seismic examples.

    An equation's `TimeFunction`s become fields, and its `Function`s parameters by their names. Of those, `v` (m/s), `q`
    and `rho` (kg/m³) are the model's own, and `w0`, `wd` and `source` mean what they do for `equation`. A `Constant` of
    any other name is its value. Devito's last dimension is depth.

    Args:
        equations: A `devito.Eq`, an expression that equals zero, or a list of them; or a `SeismicModel`; or an
            `AcquisitionGeometry`.
        source: The fields that the source drives, or their names. By default, the first equation's scalar field.
        record: The field that receivers record, or its name. By default, that field too.
        surface: The fields that vanish on a free surface, as for `equation`.
        motion: The `VectorTimeFunction`, or the fields along each axis, on which forces and geophones act.
        names: New names for the functions of an equation, such as {"vp": "v"}, or for a model's own parameters.
        parameters: Example values of an equation's own parameters, for `verify`. By default, each function's mean.
        mirror: An equation's amplifying medium, as for `equation`.
        name: An equation's name, in messages and records.

    Returns:
        An `Equation`; a `Model` in SI units, without the padding; or a `Survey` in SI units.

    Raises:
        InputError: If an equation is discretised already, as with `u.forward`, or is not linear in its fields.
    """
    options = {
        "source": source,
        "record": record,
        "surface": surface,
        "motion": motion,
        "names": names,
        "parameters": parameters,
        "mirror": mirror,
        "name": name,
    }
    given = {key: value for key, value in options.items() if value is not None}
    kind = devito_kind(equations)
    if kind not in ("SeismicModel", "AcquisitionGeometry"):
        from qdevito.interop.devito.equations import convert_equations

        return convert_equations(equations, **given)
    if stray := set(given) - ({"names"} if kind == "SeismicModel" else set()):
        raise InputError(f"{min(stray)} applies to an equation, and not to the {kind} given: leave it out.")
    return convert_model(equations, names or {}) if kind == "SeismicModel" else convert_geometry(equations)


def to_devito(item: Model | Survey, model: Any = None, *, shot: int | None = None, **options: Any) -> Any:
    """Convert a model or a survey to the classes of Devito's seismic examples, in km/s, g/cm³, ms and kHz.

    Args:
        item: A `Model` or a `Survey`.
        model: For a survey, the `SeismicModel` in which it lies, or a `Model` that is to be converted too.
        shot: For a survey of several shots, which one. Devito would fire them all at once.
        **options: For a model, arguments of `SeismicModel`, such as `space_order` (8 by default), `nbl` and `fs`.

    Returns:
        A `SeismicModel`; or an `AcquisitionGeometry` with the survey's wavelet, at the model's time step.

    Raises:
        InputError: If the survey's sources or receivers are not of pressure, or an argument does not apply.
    """
    from qdevito.interop.devito.seismic_examples import acquisition_geometry, seismic_model

    if isinstance(item, Model):
        if model is not None or shot is not None:
            raise InputError("model and shot apply to a Survey: convert a Model alone, as to_devito(model).")
        return seismic_model(item, **options)
    if not isinstance(item, Survey):
        raise InputError(
            f"to_devito converts a Model or a Survey, not the {type(item).__name__} that it was given. For an "
            "operator, use qd.generate(...).to_devito()."
        )
    if isinstance(model, Model):
        model = seismic_model(model, **options)
    elif devito_kind(model) != "SeismicModel":
        raise InputError("A survey needs the model in which it lies: call to_devito(survey, model).")
    elif options:
        raise InputError(f"{min(options)} applies to a Model, but the one given is converted already: leave it out.")
    if shot is None and len(item) > 1:
        raise InputError(f"Devito fires all the sources of a geometry at once: choose a shot, 0 to {len(item) - 1}.")
    return acquisition_geometry(item, model, shot or 0)
