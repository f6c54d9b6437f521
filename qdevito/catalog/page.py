"""A variant as a Markdown page of mathematics. It is derived from the symbols alone, with no model."""

import sympy

from qdevito.catalog.formulas import Formulas
from qdevito.catalog.listing import NOTICE
from qdevito.catalog.variant import Variant
from qdevito.generator.ir.step import Step
from qdevito.generator.passes.discretize import discretize
from qdevito.generator.passes.linearize import linearize, scatter
from qdevito.generator.passes.simplify import prune
from qdevito.generator.passes.transpose import transpose
from qdevito.symbolic.latex import aligned, system_rows, total

_BORN = (
    "Beside each forward update runs its change. In single precision, waves may scatter at one step in $m$ only, "
    "$m$ times as strongly, here and in the adjoint."
)
_EXPANSIONS = {
    "low-rank": "The coefficients are the symbols at a few wavenumbers, and the multipliers are fitted to the model.",
    "taylor": "The multipliers are fixed powers of the wavenumber, from a Taylor series in the exponent.",
    "average": "The multipliers are powers of the wavenumber, with the model's mean exponents.",
}
_STABILISERS = {
    "tukey": "A Tukey low-pass multiplies the marked terms, by Fourier transform where they are local. They may then "
    "act at one step in $m$ only, $m$ times as strongly.",
    "explicit": r"After each step, every wavenumber of every field is multiplied by $\exp(-s |k|^\beta \Delta t)$.",
}


def page(variant: Variant) -> str:
    """The equation, and its forward, Born and adjoint updates."""
    formulas = Formulas(discretize(variant.system, variant.space_order, variant.free_surface), variant.space_order)

    def math(rows: list[str]) -> str:
        blocks = [rows, formulas.legend.definitions()]
        return "\n\nwhere\n\n".join(f"```math\n{aligned(block)}\n```" for block in blocks if block)

    parts = [f"<!-- {NOTICE} -->", f"# {variant.title}".replace("_", r"\_"), _introduction(variant), "## Equation"]
    parts.append(math(system_rows(variant.system, formulas.legend)))
    step = prune(formulas.step())
    parts += ["## Forward", "Step $n$ computes these in order.", math(formulas.rows(step.updates))]
    parts.append("## Spectral symbols")
    if formulas.symbols:
        parts.append(
            r"The symbol $\sigma_i$ acts on $\mathrm{in}_i$. Each mode $j$ of its expansion takes one inverse Fourier "
            f"transform. {_EXPANSIONS[variant.expansion]}"
        )
        parts.append(math(formulas.symbol_rows()))
    else:
        parts.append("None: every term of the equation is local.")
    parts += [f"## Born, by {variant.parameter}".replace("_", r"\_"), _BORN]
    changes = [update for update in linearize(step, variant.symbol).updates if update.variable in formulas.background]
    parts.append(math(formulas.rows(changes)))
    stored, backward, gradient = _adjoint_rows(formulas, step, variant.symbol)
    parts += ["## Adjoint", "A forward run stores the scattering sources.", math(stored)]
    parts.append(r"The transposed step runs from the last $n$ to the first, driven by $\widehat{\mathrm{record}}$.")
    parts += [math(backward), "The adjoint Born operator is their product, summed over time.", math(gradient)]
    parts += ["## Stencils", "They are alike along each axis.", math(formulas.stencil_rows())]
    return "\n\n".join(parts) + "\n"


def _introduction(variant: Variant) -> str:
    sentences = [
        "These are the updates inside the model.",
        f"The C in `{variant.name}.<operator>.<target>.c` also holds the PML",
    ]
    sentences[-1] += " and the free surface." if variant.free_surface else "."
    sentences.append(
        r"$v$ and $Q$ hold at the angular frequency $\omega_0$, and $\omega_d$ is the wavelet's peak. "
        r"$\Delta t$ is the time step, and $h$ the grid spacing."
    )
    if variant.variable_density:
        sentences.append(r"$\langle \cdot \rangle_x$ is the mean of two neighbours along $x$.")
    if variant.stabilised_by:
        sentences.append(f"The formulas leave out the stabiliser. {_STABILISERS[variant.stabilised_by]}")
    return "\n".join(sentences)


def _adjoint_rows(formulas: Formulas, step: Step, parameter: str) -> tuple[list[str], list[str], list[str]]:
    background, scattered, symbols = scatter(step, (parameter,))
    stored = formulas.rows(update for update in background.updates if update.variable in symbols)
    backward = [update for update in transpose(scattered).updates if update.variable not in symbols]
    products: dict[sympy.Symbol, list[str]] = {}
    for frame, symbol in symbols.items():
        variable, _ = formulas.scattering[frame]
        driven = formulas.level(variable, adjoint=True)
        products.setdefault(symbol, []).append(rf"{formulas.level(frame)}\, {driven}")
    gradient = [
        rf"\widehat{{\delta {formulas.legend.latex(symbol)}}} &= \sum_n \left({total(terms)}\right)"
        for symbol, terms in products.items()
    ]
    return stored, formulas.rows(backward, adjoint=True), gradient
