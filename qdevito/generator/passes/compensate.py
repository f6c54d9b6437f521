"""The forms of an equation that differ in the sign, or the presence, of its loss and dispersion."""

from dataclasses import replace

from sympy import S

from qdevito.errors import InputError, require_choice
from qdevito.symbolic import Equation
from qdevito.symbolic.parameters import DOMINANT_OMEGA, INVERSE_Q, REFERENCE_OMEGA
from qdevito.symbolic.system import System

#: The factor on the marked terms in each form. Compensation keeps the dispersion: frequencies that travelled faster on
#: the way out must do so on the way back, or they would not refocus.
SIGNS = {
    "attenuating": {"loss": 1, "dispersion": 1},
    "lossless": {"loss": 0, "dispersion": 0},
    "loss-only": {"loss": 1, "dispersion": 0},
    "dispersion-only": {"loss": 0, "dispersion": 1},
    "compensating": {"loss": -1, "dispersion": 1},
    "amplitude-compensating": {"loss": -1, "dispersion": 0},
}
#: The "mirror" form is the amplifying medium that an equation may declare in place of marks.
FORMS = (*SIGNS, "mirror")


def forms(equation: Equation) -> tuple[str, ...]:
    """The forms that `equation` has."""
    marked = tuple(SIGNS) if "loss" in equation.marks else ("attenuating", "lossless")
    return marked if equation.mirror is None else (*marked, "mirror")


def amplifies(form: str) -> bool:
    """Whether short waves grow without limit in this form, so that it needs a stabiliser."""
    return form in SIGNS and SIGNS[form]["loss"] < 0


def compensate(equation: Equation, system: System, form: str) -> System:
    """One of the equation's systems in the given `form`."""
    require_choice("form", form, FORMS)
    if form not in forms(equation):
        raise InputError(
            f"The equation {equation.name!r} has no {form} form; it has: {', '.join(forms(equation))}. An equation "
            "that marks its terms with loss(...) has every form but 'mirror', the amplifying medium, which it must "
            "declare."
        )
    if form == "mirror":
        return system.substitute(equation.mirror or {})
    signs = SIGNS[form]
    signed = system.each(lambda t: replace(t, coefficient=signs[t.mark] * t.coefficient) if t.mark else t)
    if form == "lossless":
        return signed.substitute({INVERSE_Q: S.Zero})
    # Without dispersion every frequency travels at the velocity that was given for the reference frequency.
    return signed if signs["dispersion"] else signed.substitute({DOMINANT_OMEGA: REFERENCE_OMEGA})
