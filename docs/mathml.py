"""A MkDocs hook that turns LaTeX into MathML, which browsers draw with no script and no network."""

import html
import re

from latex2mathml.converter import convert

_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_content(content, **_):
    """The page's HTML, with each formula that pymdownx.arithmatex marked as MathML."""
    return _FORMULA.sub(_mathml, content)


def _mathml(formula):
    tag, latex = formula.groups()
    mathml = convert(html.unescape(latex), display="block" if tag == "div" else "inline")
    if unknown := re.search(r">(\\[A-Za-z]+)<", mathml):
        raise ValueError(f"The converter does not know {unknown[1]} in the formula {latex}")
    return f'<div style="overflow: auto hidden; padding: 0.5em 0">{mathml}</div>' if tag == "div" else mathml
