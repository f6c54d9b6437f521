"""Resume keys of format 2."""

import json

import numpy as np
import pytest

import qdevito as qd
from qdevito.parallel import Checkpoint, Key, Resources

MODEL = qd.Model(2000 + np.arange(600.0).reshape(30, 20), 10)
SURVEY = qd.Survey([[50, 20], [90, 20]], [[100, 20], [200, 20]], qd.ricker(15), 0.2, 0.004)


def test_the_folder_says_what_its_shots_depend_on(tmp_path):
    operators = qd.generate(None, MODEL, SURVEY, resources=Resources(1, 1, resume=tmp_path))
    operators.forward()
    (path,) = tmp_path.glob("tasks-v2-*/key.json")
    key = json.loads(path.read_text())
    assert (key["format"], key["work"], key["inputs"]["equation"]["name"]) == (2, "modelled shots", "acoustic")
    assert key["inputs"]["model"]["velocity"]["shape"] == [30, 20]
    assert key["options"]["numerics"]["space_order"] == operators.settings["space_order"].value
    assert key["chosen"]["time_step"] == pytest.approx(operators.settings["time_step"].value, rel=1e-5)


def test_shots_of_two_defaults_are_never_mixed(tmp_path, monkeypatch):
    def first_report():
        done = []
        resources = Resources(1, 1, resume=tmp_path, progress=lambda label, count, total: done.append(count))
        qd.generate(None, MODEL, SURVEY, resources=resources).forward()
        return done[0]

    assert (first_report(), first_report()) == (0, 2)
    monkeypatch.setattr(qd.Numerics, "layer_width", property(lambda self: self.boundary_width or 7))
    assert first_report() == 0


def test_a_state_has_its_key_beside_it(tmp_path):
    key = Key("state", options={"bounds": (10.0, np.inf)})
    Checkpoint(Resources(resume=tmp_path), key).save({"iteration": 1})
    assert json.loads((tmp_path / f"state-{key.name}.json").read_text())["options"] == {"bounds": [10, "inf"]}


def test_keys_tell_values_apart():
    values = [None, 0, False, 1e-9, 1 + 1e-12, 1, "1", [1, 2], [2, 1], list(range(99)), list(range(1, 100))]
    values += [qd.Tukey(60), qd.Tukey(60, 0.3), qd.Explicit(60), qd.Filter(lambda k: k), qd.Filter(lambda k: 2 * k)]
    values += [MODEL, MODEL.replace(q=50), MODEL.replace(density=50), SURVEY, SURVEY.replace(start_time=0.004)]
    assert len({Key("work", options={"option": value}).name for value in values}) == len(values)


def test_keys_ignore_spelling_unused_options_and_the_round_off_of_choices():
    one = Key("work", options={"gain": 20, "band": (5, 40)}, chosen={"step": 0.1 + 0.2})
    other = Key("work", options={"band": [5.0, 40.0], "gain": np.float32(20), "later": None}, chosen={"step": 0.3})
    assert one.name == other.name
