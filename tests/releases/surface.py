"""What programs and job files may rely on in the importable qdevito: names, arguments, commands and job keys."""

import contextlib
import inspect
import io
import pkgutil
import re
from pathlib import Path

import numpy as np
import typer

import qdevito as qd
from qdevito.cli import main
from qdevito.cli.commands import app
from qdevito.jobs.keys import every_key, find, in_words

DOCS = Path(qd.__file__).parents[1] / "docs"
METHODS = ("rtm", "lsrtm", "one-way")
# Without the underscore of private names, but called all the same.
_SPECIAL = ("__call__", "__getitem__", "__iter__", "__len__")
# A stabiliser's methods that take an internal type. The manual has never shown them.
_INTERNAL = ("remedy", "sigma", "spectral_filter")


def run(*arguments):
    """The exit status of a command line, and what it printed."""
    text = io.StringIO()
    with contextlib.redirect_stdout(text), contextlib.redirect_stderr(text):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as end:
            return end.code, text.getvalue()
    return 0, text.getvalue()


def public_paths():
    """The public names, and every other import path that the manual shows."""
    paths = {f"{module.__name__}.{name}" for module in (qd, qd.io, qd.plot) for name in module.__all__}
    for page in DOCS.glob("*.md"):
        text = page.read_text(encoding="utf-8")
        paths |= set(re.findall(r"(?<!-m )\bqdevito(?:\.\w+)+", text))
        for module, names in re.findall(r"^from (qdevito[\w.]*) import (.+)$", text, re.MULTILINE):
            paths |= {f"{module}.{name.strip()}" for name in names.split(",")}
    return sorted(paths)


def arguments(function):
    """Each argument as in a signature, with "=" after those that may be left out, and "*" before the keywords."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # An exception's class.
        return []
    words = []
    for each in parameters:
        if each.kind == each.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        words.append(stars + each.name + ("" if each.default is each.empty else "="))
    return words


def describe(path):
    """By dotted name, the arguments of the thing at `path` and of its members; None for what is not called."""
    thing = pkgutil.resolve_name(path)
    found = {path: ", ".join(arguments(thing)) if callable(thing) else None}
    if inspect.isclass(thing):
        for owner in reversed([owner for owner in thing.__mro__ if owner.__module__.startswith("qdevito")]):
            assigned = re.findall(r"\bself\.(\w+)(?=(?:, self\.\w+)*(?:: [^=\n]+)? = )", inspect.getsource(owner))
            for name in (*vars(owner), *inspect.get_annotations(owner), *assigned):
                if not (name.startswith("_") or name in _INTERNAL) or name in _SPECIAL:
                    member = getattr(thing, name, None)
                    found[f"{path}.{name}"] = ", ".join(arguments(member)) if callable(member) else None
    return found


def refuses_keyword(call, keyword):
    """Whether `migrate` with one of its methods, or `invert`, has no such keyword."""
    survey = qd.Survey([[50, 10]], [[60, 10]], qd.ricker(20), 0.2, 0.004)
    data, model = qd.Data(survey, [np.ones((1, survey.samples))]), qd.Model(2000, 10, shape=(12, 12))
    function, _, method = call.partition(" ")

    class Used(BaseException):
        pass

    def stop(*_):
        raise Used

    options = {"resources": qd.Resources(1, 1, progress=stop)} | ({"method": method} if method else {})
    try:
        # No option takes this value, so a call that knows the keyword soon fails in some other way.
        getattr(qd, function)(data, model, **options | {keyword: object()})
    except (Exception, Used) as error:
        return keyword in str(error) and bool(re.search("no option|unexpected keyword", str(error)))
    return False


def keywords():
    """The keywords that `migrate` and `invert` accept, among the job keys and the words of their docstrings."""
    words = {key.split(".")[-1] for key in every_key()} | {"callback", "numerics", "resources"}
    words |= set(re.findall(r"`([a-z_]+)`", f"{qd.migrate.__doc__}{qd.invert.__doc__}"))
    calls = [*(f"migrate {method}" for method in METHODS), "invert"]
    return {call: sorted(w for w in words - {"data", "model"} if not refuses_keyword(call, w)) for call in calls}


def commands():
    """For each command, its arguments in order, and its flags. Those that are required end in "!"."""
    group = typer.main.get_command(app)
    found = {}
    for name, command in {"": group, **group.commands}.items():
        words = {"argument": [], "option": []}
        for each in command.params:
            names = [*each.opts, *each.secondary_opts] if each.param_type_name == "option" else ["ARGUMENT"]
            words[each.param_type_name] += [word + ("!" if each.required else "") for word in names]
        found[name] = {"arguments": words["argument"], "flags": words["option"]}
    return found


def job_keys():
    """The forms of value that each key takes, with "required" among them if it is."""
    fields = {key: find(key.split("."))[0] for key in every_key()}
    return {key: in_words(field) + (["required"] if field.is_required() else []) for key, field in fields.items()}


def names(paths):
    return {name: signature for path in paths for name, signature in describe(path).items()}
