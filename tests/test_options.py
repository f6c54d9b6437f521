"""One declaration of an option gives its keyword, its help, its job key and its part in the resume key."""

import inspect
import pydoc
from dataclasses import dataclass

import pytest
from pydantic import ValidationError

import qdevito as qd
from qdevito.jobs.keys import in_words
from qdevito.jobs.schema.derived import with_keys_of
from qdevito.jobs.schema.table import Table
from qdevito.options import Options, from_keywords, option, resolved, takes


@dataclass(frozen=True, kw_only=True)
class Mixing(Options):
    traces: int = 3
    """How many traces are mixed."""
    taper: str = option("cosine", choices=("cosine", "none"))
    """Their weights."""
    verbose: bool = option(False, in_job=False, changes_result=False)
    """Whether to say so."""


@takes(Mixing)
def mix(**options):
    """Mix traces."""
    return from_keywords(Mixing, options, "mix")


def test_keywords_and_help_come_from_the_record():
    defaults = {name: each.default for name, each in inspect.signature(mix).parameters.items()}
    assert defaults == {"traces": 3, "taper": "cosine", "verbose": False}
    assert "traces: How many traces are mixed. Default: `3`." in mix.__doc__


def test_resolved_options_hold_the_defaults_too():
    assert resolved(mix(traces=None, verbose=True)) == {"traces": 3, "taper": "cosine"}


@pytest.mark.parametrize(
    ("keywords", "message"),
    [({"trace": 5}, "trace is no option of mix. Did you mean 'traces'"), ({"taper": "cosin"}, "Did you mean 'cosine'")],
)
def test_mistakes_are_refused(keywords, message):
    with pytest.raises(qd.InputError, match=message):
        mix(**keywords)


def test_job_keys_come_from_the_record():
    @with_keys_of(Mixing)
    class MixTable(Table):
        """Mixing."""

    keys = {name: (in_words(each), each.description) for name, each in MixTable.model_fields.items()}
    assert keys == {
        "traces": (["whole number"], "How many traces are mixed. Default: `3`."),
        "taper": (['"cosine"', '"none"'], "Their weights. Default: `cosine`."),
    }
    with pytest.raises(ValidationError):
        MixTable(traces="3")


def test_help_on_migrate_shows_the_options_of_every_method():
    text = pydoc.render_doc(qd.migrate, renderer=pydoc.plaintext)
    for shown in ("condition: str = 'cross-correlation'", "iterations: int = 20", "max_angle: float = 80.0"):
        assert shown in text
    assert "iterations: The number of LSRTM iterations." in text
