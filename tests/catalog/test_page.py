import re
from pathlib import Path

import pytest

from qdevito.catalog.page import page
from qdevito.catalog.variant import Variant
from qdevito.equations import BUILT_IN, find_equation

EXAMPLES = Path(__file__).parents[2] / "examples" / "equations"


def test_the_acoustic_page_holds_the_textbook_updates():
    text = page(Variant(find_equation("acoustic"), space_order=2)).replace("\\\\\n&\\qquad {} ", "")
    gain, w = r"\Delta{t}^{2} v^{2}\,", r"\mathsf{w}_{0}^{n}"
    for formula in (
        rf"p^{{n}} &= 2\, p^{{n-1}} - p^{{n-2}} + {gain} {w} + {gain} \mathrm{{source}}^{{n}}",
        rf"- \delta p^{{n-2}} + {gain} \delta {w} + 2 \Delta{{t}}^{{2}} \delta{{v}} v\, {w}",
        r"+ 2\, \widehat{p}^{\,n+1} - \widehat{p}^{\,n+2} + \widehat{\mathrm{record}}^{\,n}",
        rf"\widehat{{\mathsf{{w}}}}_{{0}}^{{\,n}} &= {gain} \widehat{{p}}^{{\,n}}",
        r"(\mathsf{D}_{xx} f)_i &= f_{i-1} - 2\, f_{i} + f_{i+1}",
    ):
        assert formula in text


def test_compensation_turns_the_symbol_of_loss_and_keeps_that_of_dispersion():
    lossy, compensating = (
        re.findall(r"\\sigma_\{\d\}\(x, k\) &= (.*)", page(Variant(find_equation("fractional"), form)))
        for form in ("attenuating", "compensating")
    )
    assert compensating == [lossy[0], f"- {lossy[1]}"]


@pytest.mark.parametrize("name", [*BUILT_IN, *(f"{file}:{file.stem}" for file in sorted(EXAMPLES.glob("*.py")))])
def test_every_name_on_a_page_is_defined_once_and_every_brace_is_closed(name):
    equation = find_equation(name)
    for parameter in ("v", *["1/q"] * ("q" in equation.uses), *equation.parameters):
        text = page(Variant(equation, dimension=3, parameter=parameter))
        short_name = r"(?:\(\\partial_\{[^ ]*\} )?\\mathsf\{[bc]\}_\{\d+\}"
        defined = re.findall(rf"^({short_name})\)? &=", text, re.M)
        assert sorted(defined) == sorted({*re.findall(short_name, text)})
        assert text.count("{") == text.count("}") and text.count(r"\left") == text.count(r"\right")
        assert not re.search("q_inv|δ|@|Derivative", text)
