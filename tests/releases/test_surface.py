"""A program written against a release keeps working. Never edit a release's folder to pass."""

import json
from pathlib import Path

import pytest
from releases import surface

FILES = sorted(Path(__file__).parent.glob("*/surface.json"))


@pytest.fixture(params=FILES, ids=lambda path: path.parent.name)
def folder(request):
    return request.param.parent


@pytest.fixture
def pinned(folder):
    return json.loads((folder / "surface.json").read_text())


def accepts(new, old):
    """Whether every call that fitted the signature `old` fits `new`."""

    def parse(signature):
        words = signature.split(", ") if signature else []
        end = next((n for n, word in enumerate(words) if word.startswith("*")), len(words))
        named = {word.rstrip("=") for word in words if not word.startswith("*")}
        return [word.rstrip("=") for word in words[:end]], named, named & set(words), words

    (places, named, required, words), (old_places, old_named, old_required, old_words) = parse(new), parse(old)
    any_keyword = any(word.startswith("**") for word in words)
    any_count, old_any_count = (any(w[0] == "*" and w[1:2].isalpha() for w in each) for each in (words, old_words))
    return (
        places[: len(old_places)] == old_places
        and (any_keyword or old_named <= named)
        and required <= old_required
        and any_count >= old_any_count
    )


def test_a_narrower_signature_is_noticed():
    old = "a, b=, *, c="
    assert all(accepts(new, old) for new in (old, "a=, b=, d=, *, c=, e=", "a, b=, c=", "a, b=, **options"))
    assert not any(accepts(new, old) for new in ("a, b, *, c=", "a, *, b=, c=", "a, b=", "b=, a=, c=", f"{old}, d"))
    assert not accepts("a", "a, *rest")


def test_names_keep_their_arguments(pinned):
    old = pinned["names"]
    members = {name for name in old if name.rpartition(".")[0] in old and old[name.rpartition(".")[0]] is not None}
    new = surface.names(old.keys() - members)
    assert sorted(old.keys() - new.keys()) == []
    called = [name for name in old if old[name] is not None]
    assert {name: new[name] for name in called if new[name] is None or not accepts(new[name], old[name])} == {}


@pytest.mark.filterwarnings("ignore")
def test_migrate_and_invert_keep_their_keywords(pinned):
    for call, keywords in pinned["keywords"].items():
        assert surface.refuses_keyword(call, "no_such_keyword")
        assert [keyword for keyword in keywords if surface.refuses_keyword(call, keyword)] == [], call


def test_commands_keep_their_arguments_and_flags(pinned):
    commands = surface.commands()
    for name, old in pinned["commands"].items():
        new = commands[name]
        assert len(new["arguments"]) >= len(old["arguments"]), name
        assert new["arguments"].count("ARGUMENT!") <= old["arguments"].count("ARGUMENT!"), name
        assert {flag.rstrip("!") for flag in old["flags"]} <= {flag.rstrip("!") for flag in new["flags"]}, name
        assert {flag for flag in new["flags"] if flag.endswith("!")} <= set(old["flags"]), name


def test_commands_keep_their_exit_status(pinned, folder, monkeypatch):
    monkeypatch.chdir(folder / "inputs")
    assert {line: surface.run(*line.split())[0] for line in pinned["statuses"]} == pinned["statuses"]


def test_job_keys_keep_their_forms(pinned):
    old, new = pinned["job_keys"], surface.job_keys()
    assert sorted(old.keys() - new.keys()) == []
    for key, forms in new.items():
        assert set(old.get(key, ())) - {"required"} <= set(forms), key
        table = key.rpartition(".")[0]
        if "required" in forms and (not table or "table" in old.get(table, ())):
            assert "required" in old.get(key, ()), key
